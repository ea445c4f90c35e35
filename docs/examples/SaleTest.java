// Tests of a whole sale, for SwingPos.java. Each swipe is typed into the focused window, so on a Linux machine with no
// screen, install xdotool and run `xvfb-run mvn test`.
import static org.junit.jupiter.api.Assertions.assertEquals;

import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import securemag.SecureMagExtension;
import securemag.SecureMagGateway;

class SaleTest {
  @RegisterExtension final SecureMagGateway gateway = new SecureMagGateway();
  @RegisterExtension final SecureMagExtension reader =
      new SecureMagExtension(Map.of("level", 3, "desktop", true, "strict", true));

  @Test
  void approved() throws Exception {
    try (var pos = new SwingPos(gateway.url())) {
      reader.swipe("visa");
      assertEquals("Approved", pos.nextStatus());
    }
    assertEquals("4111111111111111", gateway.nextRequest().get("card").get("pan").asText());
  }

  @Test
  void declined() throws Exception {
    gateway.addRule(Map.of("result", "declined", "reason", "insufficient-funds"));
    try (var pos = new SwingPos(gateway.url())) {
      reader.swipe("visa");
      assertEquals("Not approved", pos.nextStatus());
    }
    assertEquals("insufficient-funds", gateway.nextRequest().get("reason").asText());
  }

  @Test
  void gatewayTimeout() throws Exception {
    gateway.addRule(Map.of("result", "timeout"));
    try (var pos = new SwingPos(gateway.url(), 2)) {
      reader.swipe("visa");
      assertEquals("No answer from the bank", pos.nextStatus());
    }
    assertEquals("timeout", gateway.nextRequest().get("result").asText());
  }

  @Test
  void badRead() throws Exception {
    try (var pos = new SwingPos(gateway.url())) {
      reader.swipe("scratched");
      assertEquals("Swipe again", pos.nextStatus());
    }
    assertEquals(0, gateway.getRequests().size());
  }

  @Test
  void unplug() throws Exception {
    reader.addFaults(Map.of("type", "unplug", "at", 40));
    try (var pos = new SwingPos(gateway.url())) {
      reader.swipe("visa");
      assertEquals("Check the reader", pos.nextStatus());
    }
    assertEquals(0, gateway.getRequests().size());
  }
}
