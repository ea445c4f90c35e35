<!-- A Maven project for the Java examples, which go in src/test/java. It expects the release's maven folder in release/. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>example</groupId>
  <artifactId>pos</artifactId>
  <version>1</version>
  <properties>
    <securemag.version>0.3.0</securemag.version>
    <junit.version>5.14.5</junit.version>
    <maven.compiler.release>17</maven.compiler.release>
    <project.build.sourceEncoding>UTF-8</project.build.sourceEncoding>
  </properties>
  <repositories>
    <repository><id>securemag</id><url>${project.baseUri}release/maven</url></repository>
  </repositories>
  <dependencies>
    <dependency>
      <groupId>securemag</groupId><artifactId>securemag-junit</artifactId><version>${securemag.version}</version>
      <scope>test</scope>
    </dependency>
    <!-- Repeat this for each system that runs the tests: linux-arm64, darwin-x64, darwin-arm64 or win-x64. -->
    <dependency>
      <groupId>securemag</groupId><artifactId>securemag-engine</artifactId><version>${securemag.version}</version>
      <classifier>linux-x64</classifier><scope>test</scope>
    </dependency>
    <dependency>
      <groupId>org.junit.jupiter</groupId><artifactId>junit-jupiter</artifactId><version>${junit.version}</version>
      <scope>test</scope>
    </dependency>
    <!-- Only JSerialCommTest needs this. -->
    <dependency><groupId>com.fazecast</groupId><artifactId>jSerialComm</artifactId><version>2.11.4</version></dependency>
  </dependencies>
  <build>
    <!-- Maven 3.8's own versions of these are too old for JUnit 5. -->
    <plugins>
      <plugin><artifactId>maven-compiler-plugin</artifactId><version>3.14.1</version></plugin>
      <plugin><artifactId>maven-surefire-plugin</artifactId><version>3.5.4</version></plugin>
    </plugins>
  </build>
</project>
