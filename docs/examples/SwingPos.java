// A small desktop POS that takes its cards as keys. It knows only its gateway's URL, and SaleTest.java tests it.
import java.awt.event.FocusAdapter;
import java.awt.event.FocusEvent;
import java.io.IOException;
import java.net.URI;
import java.net.http.*;
import java.time.Duration;
import java.util.concurrent.*;
import java.util.regex.Pattern;
import javax.swing.*;

public class SwingPos implements AutoCloseable {
  /** The reader types 02, a length, the card data, its XOR and its sum, and 03. Numbers are typed in hex. */
  private static final Pattern SWIPE = Pattern.compile("02(..)(..)(..(..).*)..(..)03");
  private static final Pattern RESULT = Pattern.compile("\"result\":\"(\\w+)\"");
  private final JFrame window = new JFrame("Pay 12.50");
  private final JTextField input = new JPasswordField(40);
  private final JLabel status = new JLabel();
  private final BlockingQueue<String> shown = new LinkedBlockingQueue<>();
  /** A swipe has ended when the keys stop for this long. */
  private final Timer pause = new Timer(1500, event -> takeSwipe());
  private final HttpRequest.Builder gateway;

  public SwingPos(String gatewayUrl) throws Exception { this(gatewayUrl, 30); }

  public SwingPos(String gatewayUrl, int gatewaySeconds) throws Exception {
    gateway = HttpRequest.newBuilder(URI.create(gatewayUrl)).timeout(Duration.ofSeconds(gatewaySeconds))
        .version(HttpClient.Version.HTTP_1_1).header("Content-Type", "application/json");
    var focused = new CompletableFuture<Void>();
    SwingUtilities.invokeAndWait(() -> {
      input.addCaretListener(event -> pause.restart());
      input.addFocusListener(new FocusAdapter() {
        @Override public void focusGained(FocusEvent event) { focused.complete(null); }
      });
      window.add(input, "North");
      window.add(status);
      window.setSize(400, 100);
      window.setVisible(true);
    });
    focused.get(30, TimeUnit.SECONDS);
  }

  /** The next message that the cashier sees. */
  public String nextStatus() throws InterruptedException { return shown.poll(30, TimeUnit.SECONDS); }

  private void takeSwipe() {
    String typed = input.getText();
    input.setText("");
    pause.stop();
    String problem = problemIn(typed);
    if (problem != null) show(problem);
    else new Thread(() -> show(charge(typed))).start();
  }

  private static String problemIn(String typed) {
    var parts = SWIPE.matcher(typed);
    if (!parts.matches() || parts.group(3).length() != hex(parts.group(2) + parts.group(1))) return "Check the reader";
    if (parts.group(3).chars().sum() % 256 != hex(parts.group(5))) return "Check the reader";
    int onCard = hex(parts.group(4)) >> 3 & 7, decoded = hex(parts.group(4)) & 7; // One bit for each track
    return onCard == 0 || (onCard & ~decoded) != 0 ? "Swipe again" : null;
  }

  private static int hex(String digits) { return digits.matches("\\p{XDigit}+") ? Integer.parseInt(digits, 16) : -1; }

  private String charge(String typed) {
    String body = "{\"amount\":\"12.50\",\"frame\":\"" + typed.replaceAll("[\\\\\"]", "\\\\$0") + "\"}";
    try {
      var request = gateway.copy().POST(HttpRequest.BodyPublishers.ofString(body)).build();
      var response = HttpClient.newHttpClient().send(request, HttpResponse.BodyHandlers.ofString());
      var result = RESULT.matcher(response.body());
      return result.find() && result.group(1).equals("approved") ? "Approved" : "Not approved";
    } catch (IOException | InterruptedException error) {
      return "No answer from the bank";
    }
  }

  private void show(String text) {
    SwingUtilities.invokeLater(() -> {
      status.setText(text);
      shown.add(text);
    });
  }

  @Override
  public void close() { window.dispose(); }
}
