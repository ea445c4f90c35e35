@echo off
rem Runs the emulator on the Node in this folder.
if exist "%~dp0runtime\node.exe" goto run
echo securemag: The runtime folder is missing. Unpack the whole archive, and keep this file in its folder. 1>&2
exit /b 127
:run
"%~dp0runtime\node.exe" "%~dp0dist\bin\securemag.cjs" %*
exit /b %errorlevel%
