// What users get wrong, as a test in each language. The files are built and run as those of client-languages.ts are.

const PYTHON = `import pathlib, pytest
from securemag_emulator import SecureMagError

@pytest.mark.securemag(level=3)
def test_slips(securemag_reader):
    reader = securemag_reader
    item = reader.decode(bytearray.fromhex(reader.swipe("visa")["bytes"]))["items"][0]
    assert item["problem"] is None
    with pytest.raises(KeyError):
        item["problme"]
    for advice, slip in [
        ("Use keywords", lambda: reader.add_faults("flip")),
        ("Use keywords", lambda: reader.add_faults(None)),
        ("Give bytes or text", lambda: reader.decode(None)),
        ("Give bytes or text", lambda: reader.send(82)),
        ("bytes in hex", lambda: reader.inject_keys(bdk=bytes(16))),
        ("card.yml", lambda: reader.swipe(pathlib.Path("card.yml"))),
    ]:
        with pytest.raises(SecureMagError, match=advice):
            slip()
    print("ALL CHECKED")
`;

const JAVA = `import static org.junit.jupiter.api.Assertions.*;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.function.Executable;
import securemag.SecureMagExtension;

class Steps {
  @RegisterExtension final SecureMagExtension reader = new SecureMagExtension(Map.of("level", 3));
  SecureMagExtension.Json item(String card) {
    return reader.decode(reader.swipe(card).get("bytes").asText()).get("items").get(0);
  }
  void refuses(String advice, Executable slip) {
    String message = assertThrows(RuntimeException.class, slip).getMessage();
    assertTrue(message.matches(".*" + advice + ".*"), message);
  }

  @Test void slips() {
    var valid = item("track2-only");
    assertNull(valid.get("problem"));
    assertNull(valid.get("clear").get(0));
    assertTrue(valid.has("problem") && !valid.has("problme"));
    refuses("problme.*problem", () -> valid.get("problme"));
    var again = item("track2-only");
    assertEquals(valid.get("clear"), again.get("clear"));
    assertNotEquals(valid.get("ksn"), again.get("ksn"));
    reader.addFaults(Map.of("type", "flip", "field", "cipher", "probability", 0.5));
    refuses("", () -> reader.getFaults().get(0).get("probability").asInt());
    reader.clearFaults();
    reader.addFaults(Map.of("type", "flip", "field", "cipher"));
    assertNotNull(item("visa").get("problem"));
    refuses("Give bytes or text", () -> reader.decode(null));
    System.out.println("ALL CHECKED");
  }
}`;

const CSHARP = `using System; using NUnit.Framework; using SecureMag;
public class Steps {
  SecureMagReader reader;
  Json Item(string card) => reader.Decode(reader.Swipe(card)["bytes"].AsText())["items"][0];
  void Refuses(string advice, TestDelegate slip) => StringAssert.IsMatch(advice, Assert.Catch(slip).Message);

  [Test] public void Slips() {
    using (reader = new SecureMagReader(new { level = 3 })) {
      Json valid = Item("track2-only"), again = Item("track2-only");
      Assert.That(valid["problem"], Is.Null);
      Assert.That(valid["clear"][0], Is.Null);
      Assert.That(valid.Has("problem") && !valid.Has("problme"));
      Refuses("problme.*problem", () => Console.WriteLine(valid["problme"]));
      Assert.AreEqual(valid["clear"], again["clear"]);
      Assert.That(valid["clear"] == again["clear"] && valid["ksn"] != again["ksn"]);
      reader.AddFaults(new[] { new { type = "flip", probability = 0.5 } });
      Refuses("Int32: 0.5", () => reader.GetFaults()[0]["probability"].AsInt());
      reader.ClearFaults();
      reader.AddFaults(new { type = "flip", field = "cipher" });
      Assert.That(Item("visa")["problem"], Is.Not.Null);
      Refuses("Give bytes or text", () => reader.Decode(null));
      Refuses("Write new", () => reader.AddFaults("flip"));
      Refuses("Write new", () => reader.Swipe("visa", "reverse"));
      Refuses("Write new", () => reader.Swipe(new System.IO.FileInfo("card.yml")));
      Refuses("Write new", () => new SecureMagReader(3));
      Console.WriteLine("ALL CHECKED");
    }
  }
}`;

export const SLIPS = {
  Python: { 'test_steps.py': PYTHON },
  Java: { 'Steps.java': JAVA },
  'C#': { 'Steps.cs': CSHARP },
};
