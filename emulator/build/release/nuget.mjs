// nuget/ has SecureMag.Emulator and an engine for each platform. A package is a zip file with a .nuspec in it.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileOf, under } from './archives.mjs';
import { filesIn, inTemporaryFolder, probe, run } from './tools.mjs';

const CLIENT = 'SecureMag.Emulator';

const pathOf = (id, { version }) => `nuget/${id}.${version}.nupkg`;

const metadata = (id, { name, version, description, license }) => [
  fileOf(
    `${id}.nuspec`,
    `<package xmlns="http://schemas.microsoft.com/packaging/2013/05/nuspec.xsd"><metadata>
  <id>${id}</id> <version>${version}</version> <authors>${name}</authors>
  <description>${description}</description> <license type="expression">${license}</license>
</metadata></package>\n`,
  ),
  fileOf('LICENSE.txt', readFileSync('LICENSE')),
];

/** Gives null where the .NET SDK is missing. `dotnet build` would need nuget.org, so this runs the SDK's compiler. */
export async function nugetClient(manifest) {
  const dotnet = process.env.DOTNET_ROOT ? `"${join(process.env.DOTNET_ROOT, 'dotnet')}"` : 'dotnet';
  const newest = [...probe(`${dotnet} --list-sdks`).matchAll(/^(\d\S+) \[(.*)\]/gm)].at(-1);
  if (!newest) return null;
  const sdk = join(newest[2], newest[1]);
  const version = `[assembly: System.Reflection.AssemblyVersion("${manifest.version.split('-')[0]}")]`;
  const sources = [...filesIn('emulator/testing/dotnet', /\.cs$/), fileOf('Version.cs', version)];
  const library = await inTemporaryFolder(sources, (folder) => {
    const compiler = `${dotnet} "${join(sdk, 'Roslyn/bincore/csc.dll')}" -r:"${join(sdk, 'ref/netstandard.dll')}"`;
    const output = `-target:library -deterministic -out:${CLIENT}.dll -doc:${CLIENT}.xml`;
    run(`${compiler} -noconfig -nostdlib ${output} ${sources.map(({ path }) => path).join(' ')}`, folder);
    return filesIn(folder, /\.(dll|xml)$/);
  });
  const files = () => [...metadata(CLIENT, manifest), ...under('lib/netstandard2.0', library)];
  return [{ path: pathOf(CLIENT, manifest), files }];
}

/**
 * A project may name several engines. Only the one for the system that builds it is copied beside the tests.
 * It is always copied: our files all have the same time, so PreserveNewest would keep the old engine after an upgrade.
 */
function targetsOf(name) {
  const [system, processor] = name.split('-');
  const isSystem = `$([MSBuild]::IsOSPlatform('${{ linux: 'Linux', darwin: 'OSX', win: 'Windows' }[system]}'))`;
  const isProcessor = `'$([System.Runtime.InteropServices.RuntimeInformation]::OSArchitecture)' == '${processor}'`;
  // Windows on Arm runs the x64 engine.
  return `<Project xmlns="http://schemas.microsoft.com/developer/msbuild/2003">
  <ItemGroup Condition="${system === 'win' ? isSystem : `${isSystem} And ${isProcessor}`}">
    <None Include="$(MSBuildThisFileDirectory)../engine/**" Link="securemag-engine/%(RecursiveDir)%(Filename)%(Extension)"
      CopyToOutputDirectory="Always" Visible="false" />
  </ItemGroup>
</Project>\n`;
}

export function nugetEngine(manifest, name) {
  const id = `${CLIENT}.Engine.${name}`;
  const targets = ['build', 'buildTransitive'].map((folder) => fileOf(`${folder}/${id}.targets`, targetsOf(name)));
  return {
    path: pathOf(id, manifest),
    files: (engine) => [...metadata(id, manifest), ...targets, ...under('engine', engine)],
  };
}
