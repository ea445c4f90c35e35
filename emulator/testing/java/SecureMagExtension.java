// From securemag-emulator, under the MIT licence. It needs Java 8, and JUnit 5 or 6.
// It is in the package securemag:securemag-junit, and is all in one file so that it can also be copied into your tests.
package securemag;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Collections.emptyMap;
import static java.util.stream.Collectors.joining;

import java.io.*;
import java.math.BigDecimal;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.nio.CharBuffer;
import java.nio.channels.FileChannel;
import java.nio.channels.SocketChannel;
import java.nio.file.*;
import java.util.*;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.junit.jupiter.api.extension.AfterEachCallback;
import org.junit.jupiter.api.extension.BeforeEachCallback;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.opentest4j.AssertionFailedError;
import org.opentest4j.TestAbortedException;

/**
 * Gives each test a new emulated SecureMag reader, and prints its traffic when the test fails.
 *
 * <pre>{@code @RegisterExtension final SecureMagExtension reader = new SecureMagExtension(Map.of("level", 3));}</pre>
 *
 * <p>It uses the emulator at SECUREMAG_URL, or else starts one: the command in SECUREMAG_BIN, the engine on the class
 * path, or the command on the PATH. The maps hold the control API's fields, and each method gives its route's JSON.
 */
public final class SecureMagExtension implements BeforeEachCallback, AfterEachCallback {
  private final Map<String, Object> options;
  private final Object existingId;
  private volatile Api api;
  private volatile Json made;
  private volatile boolean hasPty;
  private volatile String whyNoPty = "Connect to host() and port().";

  public SecureMagExtension() { this(emptyMap()); }

  /** The option "id" resets and uses a reader that exists, such as "default". */
  public SecureMagExtension(Map<String, ?> options) {
    this.options = new LinkedHashMap<>(options);
    existingId = options.get("id");
    if (existingId != null && (options.size() > 1 || variable("SECUREMAG_URL").isEmpty())) {
      String fix = "Give it alone, and set SECUREMAG_URL to an emulator that was started with the other options.";
      throw new SecureMagException("BAD_OPTION", "The option id names a reader that is already running", fix);
    }
  }

  public String host() { return api().host; }

  /** The reader's bytes are on this TCP port. */
  public int port() { return made().get("tcp").asInt(); }

  /** Windows has none, and nor has an emulator on another machine. */
  public boolean hasPty() { made(); return hasPty; }

  /** The path of the reader's virtual serial port. */
  public String pty() {
    if (hasPty()) return made.get("pty").asText();
    throw new SecureMagException("UNAVAILABLE", "This reader has no pty here", whyNoPty);
  }

  public Json swipe(String card) { return swipe(card, emptyMap()); }
  public Json swipe(String card, Map<String, ?> options) { return swipe(with("card", card, options)); }
  public Json swipe(Map<String, ?> card) { return post("/swipe", card); }

  /** Sends a captured message as the reader's own. The data is a byte array, hex, or what a keyboard reader typed. */
  public Json play(Object data) { return play(data, emptyMap()); }
  public Json play(Object data, Map<String, ?> options) { return post("/play", with("data", hex(data), options)); }

  /** Waits for a state such as "ready", "new-host" or "armed", for 10 seconds or "timeoutMs". */
  public Json until(String state) { return until(state, emptyMap()); }
  public Json until(String state, Map<String, ?> options) { return post("/until", with("state", state, options)); }

  /** Asserts that the POS sends one command, or a List of them in order. Takes "timeoutMs". */
  public Json expectSent(Object commands) { return expectSent(commands, emptyMap()); }
  public Json expectSent(Object commands, Map<String, ?> options) {
    return post("/expect-sent", with("commands", commands, options));
  }

  public Json getCommands() { return get("/commands"); }
  public Json getWarnings() { return get("/warnings"); }
  public Json getTraffic() { return get("/traffic"); }
  public Json addFaults(Map<String, ?> fault) { return post("/faults", fault); }
  public Json clearFaults() { return api().request("DELETE", path() + "/faults", null); }
  public Json getFaults() { return get("/faults"); }
  public Json unplug() { return post("/unplug", emptyMap()); }
  public Json plugIn() { return post("/plug-in", emptyMap()); }
  public Json powerCycle() { return post("/power-cycle", emptyMap()); }
  public Json reset() { return post("/reset", emptyMap()); }
  public Json advanceClock(double ms) { return post("/clock", with("advanceMs", ms, emptyMap())); }
  public Json setLocks(Map<String, ?> locks) { return post("/locks", locks); }
  public Json send(String body) { return post("/send", with("body", body, emptyMap())); }
  public Json getSettings() { return get("/settings"); }
  public Json changeSettings(Map<String, ?> settings) { return post("/settings", settings); }
  public Json injectKeys(Map<String, ?> options) { return post("/inject-keys", options); }
  public Json authenticate() { return authenticate(emptyMap()); }
  public Json authenticate(Map<String, ?> options) { return post("/authenticate", options); }
  public Json deactivate() { return deactivate(emptyMap()); }
  public Json deactivate(Map<String, ?> options) { return post("/deactivate", options); }
  public Json getReader() { return get(""); }
  public Json getEvents() { return get("/events"); }

  /** Takes "after", "type" and "waitMs". With the last, it waits for an event where there is none yet. */
  public Json getEvents(Map<String, ?> query) {
    return get("/events?" + query.keySet().stream().map(name -> name + "=" + query.get(name)).collect(joining("&")));
  }

  /** Explains and decrypts output, as a gateway would. The data is a byte array or text. */
  public Json decode(Object data) { return decode(data, emptyMap()); }
  public Json decode(Object data, Map<String, ?> options) {
    return api().request("POST", "decode", with("data", hex(data), options));
  }

  /** The text that a failed test prints. */
  public String traffic() { return getTraffic().get("text").asText(); }

  @Override
  public synchronized void beforeEach(ExtensionContext context) {
    if (made != null) {
      String fix = "Make the field an instance field, and keep JUnit's lifecycle of one instance for each test.";
      throw new SecureMagException("IN_USE", "Tests that run at the same time share this SecureMagExtension", fix);
    }
    api = Emulator.findOrStart(String.valueOf(options.get("desktop")).equals("true"));
    made = existingId == null ? create() : api.request("POST", "readers/" + existingId + "/reset", emptyMap());
    hasPty = made.has("pty") && new File(made.get("pty").asText()).exists();
    context.getStore(ExtensionContext.Namespace.GLOBAL).put(this, made);
  }

  @Override
  public synchronized void afterEach(ExtensionContext context) {
    // JUnit calls this even for a test that got no reader.
    if (context.getStore(ExtensionContext.Namespace.GLOBAL).remove(this) == null) return;
    boolean strict = made.get("strict").asBoolean();
    boolean interrupted = Thread.interrupted(); // An interrupted thread can make no request.
    String warnings = "", traffic;
    try {
      Json end = existingId == null ? api.request("DELETE", path() + "?traffic=true", null) : null;
      Json found = end == null ? getWarnings() : end.get("warnings");
      for (int at = 0; at < found.size(); at++)
        warnings += found.get(at).textOrNull("code") + ": " + found.get(at).textOrNull("message") + "\n";
      traffic = end == null ? traffic() : end.textOrNull("traffic");
    } catch (SecureMagException error) {
      traffic = warnings = error.code + ": " + error.getMessage() + "\n";
    }
    made = null;
    if (interrupted) Thread.currentThread().interrupt();
    if (failed(context)) System.err.println(context.getDisplayName() + " failed. " + traffic);
    if (context.getExecutionException().isPresent() || warnings.isEmpty()) return;
    if (strict) throw new AssertionFailedError("The reader is strict, and has warnings:\n" + warnings + traffic);
    context.publishReportEntry("SecureMag warning", warnings);
    System.err.print("SecureMag warning in " + context.getDisplayName() + ": " + warnings); // Surefire shows only this.
  }

  static boolean failed(ExtensionContext context) {
    return context.getExecutionException().filter(error -> !(error instanceof TestAbortedException)).isPresent();
  }

  private Json create() {
    Map<String, Object> body = withFile("profile", with("tcp", 0, options));
    if (!variable("SECUREMAG_SEED").isEmpty()) body.put("defaultSeed", variable("SECUREMAG_SEED"));
    try {
      return api.request("POST", "readers", with("pty", true, body));
    } catch (SecureMagException error) {
      if (!error.code.equals("UNAVAILABLE") || body.containsKey("pty")) throw error;
      whyNoPty = error.getMessage();
      return api.request("POST", "readers", body);
    }
  }

  private Json made() {
    if (made != null) return made;
    String fix = "Put @RegisterExtension on the field, and use it in a test, @BeforeEach or @AfterEach.";
    throw new SecureMagException("READER_CLOSED", "There is a reader only while a test runs", fix);
  }

  private Api api() { made(); return api; }
  private String path() { return "readers/" + made().get("id").asText(); }
  private Json get(String route) { return api().request("GET", path() + route, null); }
  private Json post(String route, Map<String, ?> body) { return api().request("POST", path() + route, body); }

  private static Map<String, Object> with(String name, Object value, Map<String, ?> others) {
    Map<String, Object> all = new LinkedHashMap<>();
    all.put(name, value);
    all.putAll(others);
    return all;
  }

  /** Puts a file's bytes in place of its path, since the emulator opens no file for a request. */
  static Map<String, Object> withFile(String name, Map<String, ?> options) {
    Map<String, Object> all = new LinkedHashMap<>(options);
    if (all.get(name) == null || all.get(name) instanceof Map) return all;
    File file = new File(all.get(name).toString()).getAbsoluteFile();
    byte[] data = new byte[64 * 1024 + 1]; // The emulator refuses a file that fills it.
    try (InputStream stream = new FileInputStream(file)) {
      String base64 = Base64.getEncoder().encodeToString(Arrays.copyOf(data, Math.max(stream.read(data), 0)));
      all.put(name, with("name", file.getName(), with("base64", base64, emptyMap())));
      return all;
    } catch (IOException error) {
      throw new SecureMagException("BAD_OPTION", "Cannot read " + error.getMessage(), "Check its path.");
    }
  }

  private static Object hex(Object data) {
    if (data instanceof CharSequence) return data;
    if (!(data instanceof byte[]))
      throw new SecureMagException("BAD_OPTION", "The data is " + data, "Give bytes or text.");
    StringBuilder hex = new StringBuilder();
    for (byte each : (byte[]) data) hex.append(String.format("%02X", each));
    return hex;
  }

  private static BufferedReader textOf(InputStream stream) {
    return new BufferedReader(new InputStreamReader(stream, UTF_8));
  }

  private static String variable(String name) { return System.getenv().getOrDefault(name, "").trim(); }

  /** A refusal. Its message holds the reason and the fix, and its code is stable, such as "UNKNOWN_CARD". */
  public static final class SecureMagException extends RuntimeException {
    private static final long serialVersionUID = 1;
    public final String code;
    public final String fix;

    SecureMagException(String code, String reason, String fix) {
      super("".equals(fix) ? reason : String.valueOf(reason).replaceAll("\\.$", "") + ". " + fix);
      this.code = code;
      this.fix = fix;
    }
  }

  /**
   * Requests to the control API. HttpURLConnection will not do: it cannot be interrupted, and it sends a POST again
   * when the connection drops, which makes two swipes. HTTP/1.0 keeps the answer in one piece.
   */
  static final class Api {
    private static final String OWN_FIX =
        "This client started it, so check whether something killed it. The next test gets a new one.";
    private static final String URL_FIX =
        "Set SECUREMAG_URL to a running emulator, as in http://127.0.0.1:7813, or unset it to have one started.";
    private static final Pattern ADDRESS = Pattern.compile("(?:http://)?([\\w.-]+|\\[[\\w:]+])(?::(\\d{1,5}))?/?");
    private static final int TIMEOUT_MS = 660_000; // Longer than any wait that a request can ask for.
    final String host;
    private final int port;
    private final String token;

    Api(String url, String token) {
      Matcher parts = ADDRESS.matcher(url);
      port = !parts.matches() ? 0 : parts.group(2) == null ? 80 : Integer.parseInt(parts.group(2));
      if (port < 1 || port > 65535)
        throw new SecureMagException("BAD_OPTION", "'" + url + "' is not an HTTP address", URL_FIX);
      host = parts.group(1);
      this.token = token;
    }

    Json request(String method, String path, Map<String, ?> body) {
      String json = body == null ? "" : Json.write(body), address = host + ":" + port;
      int length = json.getBytes(UTF_8).length;
      String message = String.join("\r\n", method + " /api/" + path.replaceAll("\\s", "%20") + " HTTP/1.0",
          "Host: " + address, "Authorization: Bearer " + token, "Content-Length: " + length, "", json);
      try (Socket socket = SocketChannel.open().socket()) {
        socket.connect(new InetSocketAddress(host, port), TIMEOUT_MS);
        socket.setSoTimeout(TIMEOUT_MS);
        socket.getOutputStream().write(message.getBytes(UTF_8));
        String[] parts = textOf(socket.getInputStream()).lines().collect(joining("\n")).split("\n\n", 2);
        if (parts.length < 2) throw new IOException("the connection closed with no answer");
        Json answer = Json.parse(parts[1]);
        if (parts[0].matches("(?s)HTTP/\\S+ 2.*")) return answer;
        String code = answer.textOrNull("code");
        if (code == null) throw new IOException("the answer is not the emulator's");
        if (code.equals("NOT_SENT")) throw new AssertionFailedError(answer.textOrNull("message"));
        throw new SecureMagException(code, answer.textOrNull("message"), answer.textOrNull("fix"));
      } catch (IOException | UncheckedIOException error) {
        if (Thread.currentThread().isInterrupted())
          throw new SecureMagException("INTERRUPTED", "The thread was interrupted", "The request was given up.");
        String reason = "No emulator answers at http://" + address + " (" + error + ")";
        throw new SecureMagException("DISCONNECTED", reason, variable("SECUREMAG_URL").isEmpty() ? OWN_FIX : URL_FIX);
      }
    }
  }

  /** The readers of one JVM share an emulator. It stops when its input closes, which it does however the JVM ends. */
  static final class Emulator {
    private static final String SERVE = "serve --json --quiet --tcp 0 --http 0 --exit-with-stdin";
    private static final String OS = System.getProperty("os.name");
    private static final boolean WINDOWS = OS.startsWith("Windows");
    /** Windows on Arm runs the x64 engine. */
    private static final String PLATFORM = WINDOWS ? "win-x64" : (OS.startsWith("Mac") ? "darwin-" : "linux-")
        + System.getProperty("os.arch").replaceAll("amd64|x86_64", "x64").replace("aarch64", "arm64");
    /** Only the one under true may type on the desktop. */
    private static final Map<Boolean, Emulator> STARTED = new HashMap<>();
    private Process process;
    private Api api;

    static synchronized Api findOrStart(boolean desktop) {
      String token = variable("SECUREMAG_TOKEN");
      if (!variable("SECUREMAG_URL").isEmpty()) return new Api(variable("SECUREMAG_URL"), token);
      if (!STARTED.containsKey(desktop) || !STARTED.get(desktop).process.isAlive())
        STARTED.put(desktop, new Emulator(desktop, token.isEmpty() ? UUID.randomUUID().toString() : token));
      return STARTED.get(desktop).api;
    }

    private Emulator(boolean desktop, String token) {
      StringBuilder output = new StringBuilder();
      String fix = ""; // What an emulator prints as it fails ends with its own fix.
      try {
        ProcessBuilder builder = new ProcessBuilder(command()).redirectErrorStream(true);
        builder.command().addAll(Arrays.asList((SERVE + (desktop ? " --desktop" : "")).split(" ")));
        builder.environment().put("SECUREMAG_TOKEN", token);
        process = builder.start();
        BufferedReader lines = textOf(process.getInputStream());
        for (String line; (line = lines.readLine()) != null; output.append(line).append(' ')) {
          if (!line.startsWith("{\"")) continue;
          api = new Api("127.0.0.1:" + Json.parse(line).get("http"), token);
          return;
        }
      } catch (IOException error) {
        output.append(error.getMessage());
        fix = "Add the dependency securemag:securemag-engine with the classifier " + PLATFORM + ". Or put the "
            + "unpacked archive's folder on the PATH, or set SECUREMAG_BIN to the securemag command in it.";
      }
      throw new SecureMagException("UNAVAILABLE", "The emulator did not start: " + output.toString().trim(), fix);
    }

    private static String[] command() {
      if (!variable("SECUREMAG_BIN").isEmpty()) return new String[] {variable("SECUREMAG_BIN")};
      Path engine = unpackEngine();
      if (engine != null)
        return new String[] {engine + "/runtime/node" + (WINDOWS ? ".exe" : ""), engine + "/dist/bin/securemag.cjs"};
      // By itself Windows finds only the wheel's securemag.exe, and not the archive's batch file.
      for (String folder : variable("PATH").replace("\"", "").split(";")) {
        File batch = new File(folder, "securemag.cmd");
        if (WINDOWS && batch.isFile()) return new String[] {batch.getPath()};
      }
      return new String[] {"securemag"};
    }

    /** Gives null where the class path has no engine. Its index has a name for its folder, and then its files. */
    private static Path unpackEngine() {
      String cache = variable("XDG_CACHE_HOME");
      if (cache.isEmpty()) cache = System.getProperty("user.home") + "/.cache";
      try (InputStream index = engineFile("index")) {
        if (index == null) return null;
        Iterator<String> lines = textOf(index).lines().iterator();
        Path folder = Files.createDirectories(Paths.get(cache, "securemag", lines.next()));
        // Test JVMs often start together, and one may be killed, so a file gets its name only when it is whole.
        try (FileChannel lock = new RandomAccessFile(folder + "/lock", "rw").getChannel()) {
          lock.lock();
          while (lines.hasNext()) unpack(lines.next(), folder);
        }
        return folder;
      } catch (IOException error) {
        String fix = "Set XDG_CACHE_HOME to a folder that you can write to.";
        throw new SecureMagException("UNAVAILABLE", "The engine cannot be unpacked (" + error + ")", fix);
      }
    }

    private static void unpack(String name, Path folder) throws IOException {
      Path file = folder.resolve(name), part = folder.resolve("part");
      if (Files.exists(file)) return;
      try (InputStream data = engineFile(name)) {
        Files.copy(data, part, StandardCopyOption.REPLACE_EXISTING);
      }
      part.toFile().setExecutable(name.startsWith("runtime/node"));
      Files.createDirectories(file.getParent());
      Files.move(part, file);
    }

    private static InputStream engineFile(String name) {
      return Emulator.class.getClassLoader().getResourceAsStream("securemag-engine/" + PLATFORM + "/" + name);
    }
  }

  /**
   * A JSON value, read as in {@code answer.get("items").get(0).get("ksn").asText()}. JSON's null is Java's null, and a
   * missing field throws, so that neither can pass an assertion by mistake.
   */
  public static final class Json {
    private final Object value;

    private Json(Object value) { this.value = value; }

    public Json get(String name) {
      if (has(name)) return of(as(Map.class).get(name));
      throw new IllegalArgumentException("There is no field '" + name + "' among " + as(Map.class).keySet());
    }

    public Json get(int index) { return of(as(List.class).get(index)); }
    public boolean has(String name) { return as(Map.class).containsKey(name); }
    public int size() { return as(List.class).size(); }
    public String asText() { return as(String.class); }
    public int asInt() { return as(BigDecimal.class).intValueExact(); }
    public double asDouble() { return as(BigDecimal.class).doubleValue(); }
    public boolean asBoolean() { return as(Boolean.class); }
    @Override public String toString() { return write(value); }
    @Override public boolean equals(Object that) { return that instanceof Json && value.equals(((Json) that).value); }
    @Override public int hashCode() { return value.hashCode(); }

    private static Json of(Object value) { return value == null ? null : new Json(value); }
    private String textOrNull(String name) { return has(name) && get(name) != null ? get(name).asText() : null; }

    private <T> T as(Class<T> type) {
      if (type.isInstance(value)) return type.cast(value);
      throw new IllegalStateException("This JSON is not a " + type.getSimpleName() + ": " + this);
    }

    static String write(Object value) {
      if (value == null || value instanceof Number || value instanceof Boolean || value instanceof Json)
        return String.valueOf(value);
      if (value instanceof Collection)
        return ((Collection<?>) value).stream().map(Json::write).collect(joining(",", "[", "]"));
      if (value instanceof Map)
        return ((Map<?, ?>) value).entrySet().stream()
            .map(each -> write(each.getKey()) + ":" + write(each.getValue())).collect(joining(",", "{", "}"));
      if (value.getClass().isArray()) throw new IllegalArgumentException("Give a List or text in place of an array.");
      StringBuilder text = new StringBuilder("\"");
      for (char each : value.toString().toCharArray())
        text.append(each < ' ' || each == '"' || each == '\\' ? String.format("\\u%04x", (int) each) : "" + each);
      return text + "\"";
    }

    static Json parse(String text) throws IOException {
      try {
        return new Json(read(CharBuffer.wrap(text + " ")));
      } catch (RuntimeException error) {
        throw new IOException("the answer is not the emulator's JSON");
      }
    }

    /** The emulator's JSON has no spaces between its tokens. */
    private static Object read(CharBuffer rest) {
      char first = rest.get();
      if (first == '"') return readText(rest);
      if (first == '[' || first == '{') return readMembers(rest, first == '{');
      StringBuilder word = new StringBuilder().append(first);
      while (",]} ".indexOf(rest.charAt(0)) < 0) word.append(rest.get());
      if (first == 'n') return null;
      return first == 't' || first == 'f' ? (Object) (first == 't') : new BigDecimal(word.toString());
    }

    private static Object readMembers(CharBuffer rest, boolean named) {
      List<Object> list = new ArrayList<>();
      while (rest.charAt(0) != ']' && rest.charAt(0) != '}') {
        list.add(read(rest));
        if (rest.charAt(0) == ',' || rest.charAt(0) == ':') rest.get();
      }
      rest.get();
      Map<Object, Object> map = new LinkedHashMap<>();
      for (int at = 0; named && at < list.size(); at += 2) map.put(list.get(at), list.get(at + 1));
      return named ? map : list;
    }

    private static String readText(CharBuffer rest) {
      StringBuilder text = new StringBuilder();
      for (char each = rest.get(); each != '"'; each = rest.get()) {
        if (each != '\\') text.append(each);
        else if ((each = rest.get()) != 'u') text.append("\"\\/\b\f\n\r\t".charAt("\"\\/bfnrt".indexOf(each)));
        else text.append((char) Integer.parseInt("" + rest.get() + rest.get() + rest.get() + rest.get(), 16));
      }
      return text.toString();
    }
  }
}
