import java.nio.file.Path;
import java.time.LocalDate;
import org.mobilitydata.gtfsvalidator.runner.ApplicationType;
import org.mobilitydata.gtfsvalidator.runner.ValidationRunner;
import org.mobilitydata.gtfsvalidator.runner.ValidationRunnerConfig;
import org.mobilitydata.gtfsvalidator.util.VersionResolver;

/** Arguments: the date to validate on, then feeds. Writes FEED.out/report.json, and stays offline. */
class Validate {
  public static void main(String[] arguments) {
    var runner = new ValidationRunner(new VersionResolver(ApplicationType.CLI));
    for (int i = 1; i < arguments.length; i++) {
      runner.run(
          ValidationRunnerConfig.builder()
              .setGtfsSource(Path.of(arguments[i]).toUri())
              .setOutputDirectory(Path.of(arguments[i] + ".out"))
              .setDateForValidation(LocalDate.parse(arguments[0]))
              .setSkipValidatorUpdate(true)
              .build());
    }
    System.exit(0);
  }
}
