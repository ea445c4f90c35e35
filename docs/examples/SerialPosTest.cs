// A tiny serial POS and its tests, with NUnit and System.IO.Ports. Where there is no pty, as on Windows, it reads TCP.
// Under Mono, build and run it like this:
//   mcs -target:library -pkg:nunit SerialPosTest.cs SecureMagReader.cs
//   MONO_ENV_OPTIONS="--config mono-pty.config" nunit-console SerialPosTest.dll
using System;
using System.IO;
using System.IO.Ports;
using System.Linq;
using System.Net.Sockets;
using NUnit.Framework;
using SecureMag;

[TestFixture]
public class SerialPosTest {
  // The POS. Gives one encrypted frame for the gateway, or null if it came damaged.
  static byte[] ReadSwipe(Stream stream) {
    var input = new BinaryReader(stream);
    byte[] head = input.ReadBytes(3); // STX, then the length of the card data, low byte first.
    byte[] data = input.ReadBytes(head[1] | head[2] << 8);
    byte[] tail = input.ReadBytes(3); // The data's XOR, its sum, and ETX.
    int lrc = data.Aggregate(0, (all, each) => all ^ each), sum = data.Sum(each => each) % 256;
    if (head[0] != 2 || tail[0] != lrc || tail[1] != sum || tail[2] != 3) return null;
    return head.Concat(data).Concat(tail).ToArray();
  }

  SecureMagReader reader;
  Stream line;

  // Decrypts the frame with the test BDK, and gives track 2.
  string Gateway(byte[] frame) => reader.Decode(frame)["items"][0]["clear"][1].AsText();

  static Stream OpenSerialPort(string name) {
    var port = new SerialPort(name, 9600);
    port.Open();
    return port.BaseStream;
  }

  [SetUp]
  public void Open() {
    reader = new SecureMagReader(new { level = 3 }, Console.WriteLine);
    line = reader.HasPty ? OpenSerialPort(reader.Pty) : new TcpClient(reader.Host, reader.Port).GetStream();
    line.ReadTimeout = 10000;
  }

  [TearDown]
  public void Close() {
    line?.Dispose();
    reader?.Dispose();
  }

  [Test]
  public void PassesAnEncryptedSwipeToTheGateway() {
    reader.Swipe("visa");
    Assert.That(Gateway(ReadSwipe(line)), Is.EqualTo(";4111111111111111=491210100000000?"));
  }

  [Test]
  public void RejectsADamagedSwipeAndTakesTheNext() {
    reader.AddFaults(new { type = "flip", field = "cipher", count = 1 });
    reader.Swipe("visa");
    Assert.That(ReadSwipe(line), Is.Null);
    reader.Swipe("amex");
    Assert.That(Gateway(ReadSwipe(line)).StartsWith(";378282246310005="));
  }
}
