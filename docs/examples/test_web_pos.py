"""A tiny web POS and its tests. Install the wheel, pytest and Selenium, and run pytest."""

import urllib.parse
from collections.abc import Iterator

import pytest
from securemag_emulator import SecureMagReader
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By

# The postamble makes the reader press Enter after each swipe.
pytestmark = pytest.mark.securemag(interface="usb-keyboard", level=3, set={"postamble": "\r"})

# The POS. The reader types 02, a length, the card data, its XOR and its sum, and 03. Numbers are typed in hex.
PAGE = r"""<p role="status">Swipe a card</p><form><input name="swipe"><input name="payload" type="hidden"></form>
<script>
  document.forms[0].onsubmit = (event) => {
    event.preventDefault();
    const { swipe, payload } = event.target;
    const [, low, high, data = '', sum] = /^02(..)(..)(.*)..(..)03$/.exec(swipe.value) ?? [];
    const total = [...data].reduce((all, character) => all + character.charCodeAt(0), 0);
    const valid = data.length === parseInt(high + low, 16) && total % 256 === parseInt(sum, 16);
    document.querySelector('p').textContent = valid ? 'Card ending ' + /(\d{4})=/.exec(data)[1] : 'Swipe again';
    payload.value = valid ? swipe.value : '';
    swipe.value = '';
  };
</script>"""
NAMED_KEYS = {"Shift": Keys.SHIFT, "Control": Keys.CONTROL, "Alt": Keys.ALT, "Enter": Keys.RETURN, "Tab": Keys.TAB}


def swipe(reader: SecureMagReader, browser: webdriver.Chrome, card: str) -> str:
    """Presses and releases each key that the reader did, and gives what the page then says."""
    actions = ActionChains(browser)
    for stroke in reader.swipe(card)["keys"]:
        key = NAMED_KEYS.get(stroke["key"], stroke["key"])
        (actions.key_down if stroke["down"] else actions.key_up)(key)
    actions.perform()
    return str(browser.find_element(By.TAG_NAME, "p").text)


def gateway(reader: SecureMagReader, browser: webdriver.Chrome) -> str:
    """Decrypts what the page would submit with the test BDK, and gives track 2."""
    payload = browser.find_element(By.NAME, "payload").get_attribute("value") or ""
    return str(reader.decode(payload)["items"][0]["clear"][1])


@pytest.fixture
def browser() -> Iterator[webdriver.Chrome]:
    options = webdriver.ChromeOptions()
    options.add_argument("--headless=new")
    options.add_argument("--no-sandbox")  # Chromium needs this to run as root, as it does in most containers.
    with webdriver.Chrome(options=options) as opened:
        opened.get("data:text/html," + urllib.parse.quote(PAGE))
        opened.find_element(By.NAME, "swipe").click()
        yield opened


def test_passes_an_encrypted_swipe_to_the_gateway(securemag_reader: SecureMagReader, browser: webdriver.Chrome) -> None:
    assert swipe(securemag_reader, browser, "visa") == "Card ending 1111"
    assert gateway(securemag_reader, browser) == ";4111111111111111=491210100000000?"


def test_rejects_lost_keys_and_takes_the_next(securemag_reader: SecureMagReader, browser: webdriver.Chrome) -> None:
    securemag_reader.add_faults(type="drop", field="cipher", length=4, count=1)
    assert swipe(securemag_reader, browser, "visa") == "Swipe again"
    assert swipe(securemag_reader, browser, "amex") == "Card ending 0005"
    assert gateway(securemag_reader, browser).startswith(";378282246310005=")
