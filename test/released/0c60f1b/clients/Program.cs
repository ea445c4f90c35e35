using System;
using System.Net.Sockets;
using SecureMag;

// A user's program, written against the third release. It calls every method, and prints what it sees.
static class Program {
  static void Show(params object[] values) => Console.WriteLine("SEEN " + string.Join(" ", values));

  static void Main() {
    using (var reader = new SecureMagReader(new { level = 2, clock = "manual", set = new { prePan = 6 } }, text => {})) {
      if (!reader.HasPty || reader.Pty == "") throw new Exception("There is no pty");
      reader.InjectKeys(new { ksn = "FFFF9876543210E00000" });
      reader.ChangeSettings(new { cipher = "tdes" });
      Show(reader.Send("52 7E")["reply"].AsText(), reader.GetReader()["level"].AsInt(), reader.GetSettings().Count > 20);
      Json swipe;
      using (var pos = new TcpClient(reader.Host, reader.Port)) {
        swipe = reader.Swipe("visa", new { waitForHostMs = 30000 });
        Show(swipe["ksn"].AsText(), swipe["hosts"], pos.GetStream().ReadByte().ToString("x2"));
      }
      Show(reader.Decode(swipe["bytes"].AsText())["items"][0]["card"]["pan"].AsText());
      reader.AddFaults(new { type = "flip", count = 1 });
      Show(reader.GetFaults()[0]["type"].AsText());
      reader.ClearFaults();
      reader.Authenticate(new { seconds = 120 });
      reader.Deactivate();
      reader.AdvanceClock(1000);
      reader.SetLocks(new { capsLock = false });
      reader.Unplug();
      Show(reader.Swipe(new { pan = "4111111111111111" })["reason"].AsText());
      reader.PlugIn();
      reader.PowerCycle();
      Show(reader.GetEvents(new { type = "swipe" })["events"][0]["type"].AsText(), reader.Traffic().Contains("SecureMag"));
      Show(reader.Reset()["level"]);
      try {
        reader.Swipe("vias");
      } catch (SecureMagException error) {
        Show(error.Code, error.Fix != "");
      }
    }
  }
}
