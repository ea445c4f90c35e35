import java.net.Socket;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import securemag.SecureMagExtension;
import securemag.SecureMagExtension.Json;

/** A user's test, written against the third release. It calls every method, and prints what it sees. */
class Program {
  @RegisterExtension
  final SecureMagExtension reader = new SecureMagExtension(Map.of("level", 2, "clock", "manual", "set", Map.of("prePan", 6)));

  static void show(Object... values) {
    StringBuilder line = new StringBuilder();
    for (Object value : values) line.append(' ').append(value instanceof Boolean ? ((Boolean) value ? "True" : "False") : value);
    System.out.println("SEEN" + line);
  }

  @Test
  void usesEveryMethod() throws Exception {
    if (!reader.hasPty() || reader.pty().isEmpty()) throw new AssertionError("There is no pty");
    reader.injectKeys(Map.of("ksn", "FFFF9876543210E00000"));
    reader.changeSettings(Map.of("cipher", "tdes"));
    show(reader.send("52 7E").get("reply").asText(), reader.getReader().get("level").asInt(), reader.getSettings().size() > 20);
    Json swipe;
    try (Socket pos = new Socket(reader.host(), reader.port())) {
      swipe = reader.swipe("visa", Map.of("waitForHostMs", 30000));
      show(swipe.get("ksn").asText(), swipe.get("hosts"), String.format("%02x", pos.getInputStream().read()));
    }
    show(reader.decode(swipe.get("bytes").asText()).get("items").get(0).get("card").get("pan").asText());
    reader.addFaults(Map.of("type", "flip", "count", 1));
    show(reader.getFaults().get(0).get("type").asText());
    reader.clearFaults();
    reader.authenticate(Map.of("seconds", 120));
    reader.deactivate();
    reader.advanceClock(1000);
    reader.setLocks(Map.of("capsLock", false));
    reader.unplug();
    show(reader.swipe(Map.of("pan", "4111111111111111")).get("reason").asText());
    reader.plugIn();
    reader.powerCycle();
    show(reader.getEvents(Map.of("type", "swipe")).get("events").get(0).get("type").asText(), reader.traffic().contains("SecureMag"));
    show(reader.reset().get("level"));
    try {
      reader.swipe("vias");
    } catch (SecureMagExtension.SecureMagException error) {
      show(error.code, !error.fix.isEmpty());
    }
  }
}
