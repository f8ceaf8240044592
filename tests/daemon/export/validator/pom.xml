<project xmlns="http://maven.apache.org/POM/4.0.0">
  <!-- MobilityData's canonical GTFS Schedule validator, for the tests. -->
  <modelVersion>4.0.0</modelVersion>
  <groupId>hubline</groupId>
  <artifactId>gtfs-validation</artifactId>
  <version>1</version>
  <packaging>pom</packaging>
  <dependencies>
    <dependency>
      <groupId>org.mobilitydata.gtfs-validator</groupId>
      <artifactId>gtfs-validator-main</artifactId>
      <version>7.1.0</version>
    </dependency>
  </dependencies>
</project>
