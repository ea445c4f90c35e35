// A tiny serial POS and its tests, with JUnit 5 and jSSC. It opens a pty, so it is for Linux and macOS.
import static org.junit.jupiter.api.Assertions.*;

import java.nio.ByteBuffer;
import java.util.Map;
import jssc.SerialPort;
import org.junit.jupiter.api.*;
import org.junit.jupiter.api.extension.RegisterExtension;
import securemag.SecureMagExtension;

class SerialPosTest {
  /** The POS. Gives one encrypted frame for the gateway, or null if it came damaged. */
  static byte[] readSwipe(SerialPort port) throws Exception {
    byte[] head = port.readBytes(3, 10_000); // STX, then the length of the card data, low byte first.
    byte[] data = port.readBytes((head[1] & 0xFF) | (head[2] & 0xFF) << 8, 10_000);
    byte[] tail = port.readBytes(3, 10_000); // The data's XOR, its sum, and ETX.
    byte lrc = 0, sum = 0;
    for (byte each : data) {
      lrc ^= each;
      sum += each;
    }
    if (head[0] != 2 || tail[0] != lrc || tail[1] != sum || tail[2] != 3) return null;
    return ByteBuffer.allocate(data.length + 6).put(head).put(data).put(tail).array();
  }

  @RegisterExtension final SecureMagExtension reader = new SecureMagExtension(Map.of("level", 3));
  SerialPort port;

  /** Decrypts the frame with the test BDK, and gives track 2. */
  String gateway(byte[] frame) {
    return reader.decode(frame).get("items").get(0).get("clear").get(1).asText();
  }

  @BeforeEach
  void open() throws Exception {
    port = new SerialPort(reader.pty());
    port.openPort();
    // On a pty this sets the speed and then gives false, because there are no RTS and DTR lines to raise.
    port.setParams(9600, SerialPort.DATABITS_8, SerialPort.STOPBITS_1, SerialPort.PARITY_NONE);
  }

  @AfterEach
  void close() throws Exception {
    if (port != null) port.closePort();
  }

  @Test
  void passesAnEncryptedSwipeToTheGateway() throws Exception {
    reader.swipe("visa");
    assertEquals(";4111111111111111=491210100000000?", gateway(readSwipe(port)));
  }

  @Test
  void rejectsADamagedSwipeAndTakesTheNext() throws Exception {
    reader.addFaults(Map.of("type", "flip", "field", "cipher", "count", 1));
    reader.swipe("visa");
    assertNull(readSwipe(port));
    reader.swipe("amex");
    assertTrue(gateway(readSwipe(port)).startsWith(";378282246310005="));
  }
}
