// From securemag-emulator, under the MIT licence. If you copy this file, copy SecureMagExtension.java beside it.
package securemag;

import static java.util.Collections.emptyMap;

import java.util.Map;
import org.junit.jupiter.api.extension.*;
import securemag.SecureMagExtension.*;

/**
 * Gives each test a new mock payment gateway, which decrypts what a POS posts to its URL. In a static field, the
 * tests of the class share one.
 *
 * <pre>{@code @RegisterExtension final SecureMagGateway gateway = new SecureMagGateway();}</pre>
 */
public final class SecureMagGateway implements BeforeAllCallback, AfterAllCallback, AfterEachCallback {
  private final Map<String, ?> options;
  private Api api;
  private Json made;
  private int sharingClasses;

  public SecureMagGateway() { this(emptyMap()); }

  /** The options are the control API's, such as "fields", "replies" and "rules". "file" names a file of them. */
  public SecureMagGateway(Map<String, ?> options) { this.options = SecureMagExtension.withFile("file", options); }

  public String url() {
    int port = made().get("port").asInt();
    return "http://" + api.host + ":" + port;
  }

  /** Adds a rule before the others, as in {@code Map.of("result", "declined")}. */
  public void addRule(Map<String, ?> rule) { request("POST", "/rules", rule); }
  public Json getRequests() { return request("GET", "/requests", null); }

  /** Gives the oldest request that it has not given yet. It waits for one for 10 seconds or "timeoutMs". */
  public Json nextRequest() { return nextRequest(emptyMap()); }
  public Json nextRequest(Map<String, ?> options) { return request("POST", "/next-request", options); }

  /** The text that a failed test prints. */
  public String traffic() { return request("GET", "/traffic", null).get("text").asText(); }

  // JUnit calls these two only for a field that outlives a test, and again for each nested class.
  @Override public synchronized void beforeAll(ExtensionContext context) { sharingClasses++; }
  @Override public synchronized void afterAll(ExtensionContext context) { sharingClasses--; afterEach(context); }

  @Override
  public synchronized void afterEach(ExtensionContext context) {
    if (made == null) return;
    try {
      if (SecureMagExtension.failed(context)) System.err.println(context.getDisplayName() + " failed. " + traffic());
      if (sharingClasses == 0) request("DELETE", "", null);
    } catch (SecureMagException error) {
      System.err.println("SecureMag warning: " + error.getMessage());
    }
    if (sharingClasses == 0) made = null;
  }

  private synchronized Json made() {
    if (made != null) return made;
    api = Emulator.findOrStart(false);
    return made = api.request("POST", "gateways", options);
  }

  private Json request(String method, String route, Map<String, ?> body) {
    String path = "gateways/" + made().get("id").asText() + route;
    return api.request(method, path, body);
  }
}
