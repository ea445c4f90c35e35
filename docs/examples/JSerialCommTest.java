// Reads a swipe with jSerialComm. It opens a pty, so it is for Linux and macOS.
import static org.junit.jupiter.api.Assertions.*;

import com.fazecast.jSerialComm.SerialPort;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import securemag.SecureMagExtension;

class JSerialCommTest {
  @RegisterExtension final SecureMagExtension reader = new SecureMagExtension(Map.of("level", 3, "pacing", "real"));

  @Test
  void readsASwipe() throws Exception {
    SerialPort port = SerialPort.getCommPort(reader.pty());
    port.setComPortParameters(9600, 8, SerialPort.ONE_STOP_BIT, SerialPort.NO_PARITY);
    port.setComPortTimeouts(SerialPort.TIMEOUT_READ_SEMI_BLOCKING, 10_000, 0);
    assertTrue(port.openPort());
    try {
      int length = reader.swipe("visa").get("bytes").asText().length() / 2;
      var swipe = reader.decode(port.getInputStream().readNBytes(length)).get("items").get(0);
      assertEquals("4111111111111111", swipe.get("card").get("pan").asText());
    } finally {
      port.closePort();
    }
  }
}
