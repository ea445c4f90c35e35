// From securemag-emulator, under the MIT licence. Copy this file into your test project. It needs C# 6 and no package.
// It has no nullable annotations, and uses HttpWebRequest, which every .NET has and the newer ones call obsolete.
#pragma warning disable
using System;
using System.Collections;
using System.Collections.Generic;
using System.ComponentModel;
using System.Diagnostics;
using System.Globalization;
using System.IO;
using System.Linq;
using System.Net;
using System.Text;
using System.Text.RegularExpressions;

namespace SecureMag {
  /// <summary>
  /// A new emulated SecureMag reader, as in <c>new SecureMagReader(new { level = 3 })</c>. It uses the emulator at
  /// SECUREMAG_URL, or else starts the command in SECUREMAG_BIN or on the PATH. Options are anonymous objects or
  /// dictionaries with the control API's fields. Each method gives its route's JSON.
  /// </summary>
  public sealed class SecureMagReader : IDisposable {
    const int MostEventsShown = 200;

    readonly Uri url;
    readonly Action<string> log;
    readonly string path, pty;
    readonly bool owned;
    bool disposed;

    /// <param name="options">The option <c>id</c> resets and uses a reader that exists, such as "default".</param>
    /// <param name="log">Gets the reader's traffic when it is disposed.</param>
    public SecureMagReader(object options = null, Action<string> log = null) {
      this.log = log;
      var fields = Json.Fields(options);
      object id;
      owned = !fields.TryGetValue("id", out id);
      if (!owned && (fields.Count > 1 || Emulator.Variable("SECUREMAG_URL") == "")) {
        string fix = "Give it alone, and set SECUREMAG_URL to an emulator that was started with the other options.";
        throw new SecureMagException("BAD_OPTION", "The option id names a reader that is already running", fix);
      }
      url = Emulator.FindOrStart();
      Json made = owned ? Create(fields) : Request("POST", $"readers/{id}/reset", new { });
      path = "readers/" + made["id"].AsText();
      Port = made["tcp"].AsInt();
      pty = made.TextOrNull("pty");
      HasPty = File.Exists(pty);
    }

    public string Host => url.DnsSafeHost;

    /// <summary>The reader's bytes are on this TCP port.</summary>
    public int Port { get; }

    /// <summary>Windows has none, and nor has an emulator on another machine.</summary>
    public bool HasPty { get; }

    /// <summary>The path of the reader's virtual serial port.</summary>
    public string Pty {
      get {
        if (HasPty) return pty;
        throw new SecureMagException("UNAVAILABLE", "This reader has no pty here", "Connect to Host and Port.");
      }
    }

    public Json Swipe(string card, object options = null) => Post("/swipe", Json.Fields(new { card }, options));
    public Json Swipe(object card = null) => Post("/swipe", card);
    public Json AddFaults(object faults) => Post("/faults", faults);
    public Json ClearFaults() => Request("DELETE", path + "/faults");
    public Json GetFaults() => Request("GET", path + "/faults");
    public Json Unplug() => Post("/unplug");
    public Json PlugIn() => Post("/plug-in");
    public Json PowerCycle() => Post("/power-cycle");
    public Json Reset() => Post("/reset");
    public Json AdvanceClock(double advanceMs) => Post("/clock", new { advanceMs });
    public Json SetLocks(object locks) => Post("/locks", locks);
    public Json Send(string body) => Post("/send", new { body });
    public Json GetSettings() => Request("GET", path + "/settings");
    public Json ChangeSettings(object settings) => Post("/settings", settings);
    public Json InjectKeys(object options = null) => Post("/inject-keys", options);
    public Json Authenticate(object options = null) => Post("/authenticate", options);
    public Json Deactivate(object options = null) => Post("/deactivate", options);
    public Json GetReader() => Request("GET", path);

    /// <summary>Takes after, type and waitMs. With the last, it waits for an event where there is none yet.</summary>
    public Json GetEvents(object query = null) =>
      Request("GET", path + "/events?" + string.Join("&", Json.Fields(query).Select(at => $"{at.Key}={at.Value}")));

    /// <summary>Explains and decrypts output, as a gateway would. The data is a byte array or text.</summary>
    public Json Decode(object data, object options = null) {
      if (data is byte[]) data = BitConverter.ToString((byte[])data).Replace("-", "");
      if (!(data is string))
        throw new SecureMagException("BAD_OPTION", $"The data is {data ?? "null"}", "Give bytes or text.");
      return Request("POST", "decode", Json.Fields(new { data }, options));
    }

    /// <summary>The newest events in words, with their bytes in hex.</summary>
    public string Traffic() {
      var text = new StringBuilder($"SecureMag traffic (seed {GetReader()["seed"]})\n");
      Json events = GetEvents()["events"];
      for (int at = Math.Max(events.Count - MostEventsShown, 0); at < events.Count; at++) {
        Json each = events[at];
        string type = each["type"].AsText(), sender = type == "swipe" ? "reader" : "host  ";
        text.Append($"{each["ms"],7} ms  {type}: {each["message"].AsText()}\n");
        string bytes = each.TextOrNull("bytes"), reply = each.TextOrNull("reply");
        if (bytes != null) text.Append($"            {sender} > {bytes}\n");
        if (reply != null) text.Append($"            reader > {reply}\n");
      }
      return text + (events.Count > 0 ? "" : "No POS connected, and no card was swiped.\n");
    }

    /// <summary>Removes the reader and closes its ports.</summary>
    public void Dispose() {
      if (disposed) return;
      disposed = true;
      try {
        log?.Invoke(Traffic());
      } finally {
        if (owned) Request("DELETE", path);
      }
    }

    Json Create(Dictionary<string, object> fields) {
      try {
        return Request("POST", "readers", Json.Fields(new { tcp = 0, pty = true }, fields));
      } catch (SecureMagException error) when (error.Code == "UNAVAILABLE" && !fields.ContainsKey("pty")) {
        return Request("POST", "readers", Json.Fields(new { tcp = 0 }, fields));
      }
    }

    Json Post(string route, object body = null) =>
      Request("POST", path + route, body is IEnumerable && !(body is string) ? body : Json.Fields(body));

    Json Request(string method, string route, object body = null) {
      var request = WebRequest.CreateHttp(new Uri(url, "/api/" + route));
      request.Method = method;
      request.Proxy = null;
      request.KeepAlive = false; // .NET sends a request again when a kept connection breaks.
      request.Timeout = 660000; // Longer than any wait that a request can ask for.
      request.ServicePoint.ConnectionLimit = 1000; // Otherwise two waiting tests could hold up all the others.
      request.Headers["Authorization"] = "Bearer " + Emulator.Variable("SECUREMAG_TOKEN");
      try {
        if (body != null)
          using (var writer = new StreamWriter(request.GetRequestStream())) writer.Write(Json.Write(body));
        using (var response = (HttpWebResponse)ResponseTo(request)) {
          Json answer = Json.Parse(new StreamReader(response.GetResponseStream()).ReadToEnd());
          if ((int)response.StatusCode < 400) return answer;
          string code = answer.TextOrNull("code");
          if (code == null) throw new IOException("the answer is not the emulator's");
          throw new SecureMagException(code, answer.TextOrNull("message"), answer.TextOrNull("fix"));
        }
      } catch (Exception error) when (error is WebException || error is IOException) {
        string reason = $"No emulator answers at {url} ({error.Message})";
        throw new SecureMagException("DISCONNECTED", reason, Emulator.UrlFix);
      }
    }

    static WebResponse ResponseTo(WebRequest request) {
      try {
        return request.GetResponse();
      } catch (WebException error) when (error.Response != null) {
        return error.Response;
      }
    }

    // The readers of one process share an emulator. It stops when its input closes, which it does however we end.
    static class Emulator {
      public const string UrlFix =
        "Set SECUREMAG_URL to a running emulator, as in http://127.0.0.1:7813, or unset it to have one started.";
      static readonly object Starting = new object();
      static Process process;
      static Uri started;

      public static string Variable(string name) => (Environment.GetEnvironmentVariable(name) ?? "").Trim();

      public static Uri FindOrStart() {
        string given = Variable("SECUREMAG_URL");
        if (Regex.IsMatch(given, @"^(http://)?([\w.-]+|\[[\w:]+\])(:\d{1,5})?/?$"))
          return new Uri("http://" + given.Replace("http://", ""));
        if (given != "") throw new SecureMagException("BAD_OPTION", $"'{given}' is not an HTTP address", UrlFix);
        lock (Starting) {
          if (process == null || process.HasExited) Start();
          return started;
        }
      }

      static void Start() {
        string output;
        try {
          process = Process.Start(new ProcessStartInfo {
            FileName = Command(), Arguments = "serve --json --quiet --tcp 0 --http 0 --exit-with-stdin",
            UseShellExecute = false, CreateNoWindow = true,
            RedirectStandardInput = true, RedirectStandardOutput = true, RedirectStandardError = true,
          });
          for (string line; (line = process.StandardOutput.ReadLine()) != null;) {
            if (!line.StartsWith("{\"", StringComparison.Ordinal)) continue;
            started = new Uri("http://127.0.0.1:" + Json.Parse(line)["http"]);
            return;
          }
          output = process.StandardError.ReadToEnd().Trim();
        } catch (Win32Exception error) {
          output = $"{Command()}: {error.Message}";
        }
        process = null;
        string fix =
          "Put the unpacked archive's folder on the PATH, or set SECUREMAG_BIN to the securemag command in it.";
        throw new SecureMagException("UNAVAILABLE", "The emulator did not start: " + output, fix);
      }

      static string Command() {
        if (Variable("SECUREMAG_BIN") != "") return Variable("SECUREMAG_BIN");
        if (Path.PathSeparator != ';') return "securemag";
        // By itself Windows finds only the wheel's securemag.exe, and not the archive's batch file.
        var batches = Variable("PATH").Replace("\"", "").Split(';').Select(folder => folder + "\\securemag.cmd");
        return batches.FirstOrDefault(File.Exists) ?? "securemag";
      }
    }
  }

  /// <summary>A refusal. Its message holds the reason and the fix, and its code is stable, such as "TIMEOUT".</summary>
  public sealed class SecureMagException : Exception {
    public string Code { get; }
    public string Fix { get; }

    internal SecureMagException(string code, string reason, string fix) : base($"{reason?.TrimEnd('.')}. {fix}") {
      Code = code;
      Fix = fix;
    }
  }

  /// <summary>
  /// A JSON value, read as in <c>answer["items"][0]["ksn"].AsText()</c>. JSON's null is C#'s null, and a missing field
  /// throws, so that neither can pass an assertion by mistake.
  /// </summary>
  public sealed class Json {
    static readonly Regex Token = new Regex(@"""(\\.|[^""\\])*""|[^\s,:""\[\]{}]+|[\[\]{}]");
    static readonly Regex Escaped = new Regex(@"[\x00-\x1f""\\]");
    readonly object value;

    Json(object value) { this.value = value; }

    public Json this[string name] {
      get {
        if (Has(name)) return Of(As<IDictionary>()[name]);
        throw new KeyNotFoundException($"There is no field '{name}' among {Write(As<IDictionary>().Keys)}");
      }
    }

    public Json this[int index] => Of(As<IList>()[index]);
    public bool Has(string name) => As<IDictionary>().Contains(name);
    public int Count => As<ICollection>().Count;
    public string AsText() => As<string>();
    public int AsInt() => AsDouble() % 1 == 0 ? checked((int)AsDouble()) : As<int>();
    public double AsDouble() => As<double>();
    public bool AsBoolean() => As<bool>();
    public override string ToString() => Write(value);
    public override bool Equals(object other) => other is Json && ToString() == other.ToString();
    public override int GetHashCode() => ToString().GetHashCode();
    public static bool operator ==(Json left, Json right) => Equals(left, right);
    public static bool operator !=(Json left, Json right) => !Equals(left, right);

    static Json Of(object value) => value == null ? null : new Json(value);
    internal string TextOrNull(string name) => Has(name) ? this[name]?.AsText() : null;

    T As<T>() {
      if (value is T) return (T)value;
      throw new InvalidOperationException($"This JSON is not a {typeof(T).Name}: {this}");
    }

    // Later sources win.
    internal static Dictionary<string, object> Fields(params object[] sources) {
      var fields = new Dictionary<string, object>();
      foreach (object source in sources.Where(each => each != null)) {
        if (source is IConvertible || source is FileSystemInfo)
          throw new SecureMagException("BAD_OPTION", $"'{source}' has no field name", "Write new { name = value }.");
        var map = source as IDictionary;
        if (map != null) foreach (object name in map.Keys) fields[name.ToString()] = map[name];
        else foreach (var each in source.GetType().GetProperties()) fields[each.Name] = each.GetValue(source);
      }
      return fields;
    }

    internal static string Write(object value) {
      if (value == null) return "null";
      if (value is Json) return value.ToString();
      if (value is bool) return (bool)value ? "true" : "false";
      if (value is string || value is char || value is Enum)
        return '"' + Escaped.Replace(value.ToString(), at => "\\u" + ((int)at.Value[0]).ToString("x4")) + '"';
      if (value is IConvertible) return Convert.ToString(value, CultureInfo.InvariantCulture);
      if (value is IEnumerable && !(value is IDictionary))
        return "[" + string.Join(",", ((IEnumerable)value).Cast<object>().Select(Write)) + "]";
      return "{" + string.Join(",", Fields(value).Select(each => Write(each.Key) + ":" + Write(each.Value))) + "}";
    }

    internal static Json Parse(string text) {
      try {
        return new Json(Read(new Queue<string>(Token.Matches(text).Cast<Match>().Select(each => each.Value))));
      } catch (Exception error) when (error is FormatException || error is InvalidOperationException) {
        throw new IOException("the answer is not the emulator's JSON");
      }
    }

    static object Read(Queue<string> tokens) {
      string token = tokens.Dequeue();
      if (token == "[" || token == "{") return ReadMembers(tokens, token == "{");
      if (token[0] == '"') return Regex.Unescape(token.Substring(1, token.Length - 2));
      if (token == "null") return null;
      if (token == "true" || token == "false") return token == "true";
      return double.Parse(token, CultureInfo.InvariantCulture);
    }

    static object ReadMembers(Queue<string> tokens, bool named) {
      var list = new List<object>();
      var map = new Dictionary<string, object>();
      while (tokens.Peek() != "]" && tokens.Peek() != "}") {
        if (named) map[(string)Read(tokens)] = Read(tokens);
        else list.Add(Read(tokens));
      }
      tokens.Dequeue();
      return named ? (object)map : list;
    }
  }
}
