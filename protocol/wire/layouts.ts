import { MODIFIER, SHIFT, usageOf } from './keys.ts';

/** The keys that print, row by row from the top. */
const POSITIONS = [
  ['Backquote', ...[...'1234567890'].map((digit) => `Digit${digit}`), 'Minus', 'Equal', 'IntlYen'],
  [...[...'QWERTYUIOP'].map((letter) => `Key${letter}`), 'BracketLeft', 'BracketRight'],
  [...[...'ASDFGHJKL'].map((letter) => `Key${letter}`), 'Semicolon', 'Quote', 'Backslash'],
  ['IntlBackslash', ...[...'ZXCVBNM'].map((letter) => `Key${letter}`), 'Comma', 'Period', 'Slash', 'IntlRo'],
];

// Each word is one key: its character plain, with Shift and with AltGr. A lone letter stands for both its cases and ∅ for nothing.
// A dead key is written as its combining accent.
const ROWS = {
  us: [
    '`~ 1! 2@ 3# 4$ 5% 6^ 7& 8* 9( 0) -_ =+',
    'q w e r t y u i o p [{ ]}',
    'a s d f g h j k l ;: \'" \\|',
    '∅ z x c v b n m ,< .> /?',
  ],
  uk: [
    '`¬ 1! 2" 3£ 4$ 5% 6^ 7& 8* 9( 0) -_ =+',
    'q w e r t y u i o p [{ ]}',
    "a s d f g h j k l ;: '@ #~",
    '\\| z x c v b n m ,< .> /?',
  ],
  de: [
    '\u0302° 1! 2" 3§ 4$ 5% 6& 7/{ 8([ 9)] 0=} ß?\\ \u0301\u0300',
    'qQ@ w e r t z u i o p ü +*~',
    "a s d f g h j k l ö ä #'",
    '<>| y x c v b n m ,; .: -_',
  ],
  fr: [
    '² &1 é2~ "3# \'4{ (5[ -6| è7` _8\\ ç9^ à0@ )°] =+}',
    'a z e r t y u i o p \u0302\u0308 $£',
    'q s d f g h j k l m ù% *µ',
    '<> w x c v b n ,? ;. :/ !§',
  ],
  es: [
    'ºª\\ 1!| 2"@ 3·# 4$~ 5% 6& 7/ 8( 9) 0= \'? ¡¿',
    'q w e r t y u i o p \u0300\u0302[ +*]',
    'a s d f g h j k l ñ \u0301\u0308{ çÇ}',
    '<> z x c v b n m ,; .: -_',
  ],
  jp: [
    '∅ 1! 2" 3# 4$ 5% 6& 7\' 8( 9) 0 -= ^~ ∅|',
    'q w e r t y u i o p @` [{',
    'a s d f g h j k l ;+ :* ]}',
    '∅ z x c v b n m ,< .> /? \\_',
  ],
  ch: [
    '§° 1+ 2"@ 3*# 4ç 5% 6& 7/| 8( 9) 0= \'?\u0301 \u0302\u0300\u0303',
    'q w e r t z u i o p üè[ \u0308!]',
    'a s d f g h j k l öé äà{ $£}',
    '<>\\ y x c v b n m ,; .: -_',
  ],
  se: [
    '§½ 1! 2"@ 3#£ 4¤$ 5% 6& 7/{ 8([ 9)] 0=} +?\\ \u0301\u0300',
    'q w e r t y u i o p å \u0308\u0302\u0303',
    "a s d f g h j k l ö ä '*",
    '<>| z x c v b n m ,; .: -_',
  ],
  no: [
    '|§ 1! 2"@ 3#£ 4¤$ 5% 6& 7/{ 8([ 9)] 0=} +? \\\u0300\u0301',
    'q w e r t y u i o p å \u0308\u0302\u0303',
    "a s d f g h j k l ø æ '*",
    '<> z x c v b n m ,; .: -_',
  ],
  it: [
    '\\| 1! 2" 3£ 4$ 5% 6& 7/{ 8( 9) 0=} \'?` ì^~',
    'q w e r t y u i o p èé[ +*]',
    'a s d f g h j k l òç@ à°# ù§',
    '<> z x c v b n m ,; .: -_',
  ],
  tr: [
    '"é 1! 2\' 3^# 4+$ 5% 6& 7/{ 8([ 9)] 0=} *?\\ -_|',
    'qQ@ w e r t y u ı o p ğ üÜ~',
    'a s d f g h j k l ş iİ ,;`',
    '<> z x c v b n m ö ç .:',
  ],
  ca: [
    '#|\\ 1! 2"@ 3/£ 4$ 5% 6? 7& 8* 9( 0) -_ =+',
    'q w e r t y u i o p \u0302\u0302[ \u0327\u0308]',
    'a s d f g h j k l ;:~ \u0300\u0300{ <>}',
    "«» z x c v b n m ,' .. é",
  ],
  latam: [
    '|°¬ 1! 2" 3# 4$ 5% 6& 7/ 8( 9) 0= \'?\\ ¿¡',
    'qQ@ w e r t y u i o p \u0301\u0308 +*~',
    'a s d f g h j k l ñ {[\u0302 }]\u0300',
    '<> z x c v b n m ,; .: -_',
  ],
  be: [
    '²³ &1| é2@ "3# \'4 (5 §6^ è7 !8 ç9{ à0} )° -_',
    'a z e r t y u i o p \u0302\u0308[ $*]',
    'q s d f g h j k l m ù%\u0301 µ£\u0300',
    '<>\\ w x c v b n ,? ;. :/ =+\u0303',
  ],
  ru: [
    'ё 1! 2" 3№ 4; 5% 6: 7? 8* 9( 0) -_ =+',
    'й ц у к е н г ш щ з х ъ',
    'ф ы в а п р о л д ж э \\/',
    '/| я ч с м и т ь б ю .,',
  ],
};

export type LayoutName = keyof typeof ROWS;
/** The layouts that a host can have. Setting 24 has the first ten. */
export const LAYOUT_NAMES: readonly LayoutName[] = Object.keys(ROWS) as LayoutName[];

/** What a dead key gives when a space follows it. */
export const DEAD_KEYS: Record<string, string> = {
  '\u0300': '`',
  '\u0301': '´',
  '\u0302': '^',
  '\u0303': '~',
  '\u0308': '¨',
  '\u0327': '¸',
};

const LEVEL_MODIFIERS = [0, MODIFIER.leftShift, MODIFIER.rightAlt];

export interface Placement {
  usage: number;
  modifiers: number;
  dead: boolean;
}

/** What a key gives plain, with Shift and with AltGr. */
type Levels = readonly (string | undefined)[];

export interface Layout {
  /** By usage. */
  levels: ReadonlyMap<number, Levels>;
  placements: ReadonlyMap<string, Placement>;
}

/** Caps Lock works on these keys only. */
export function isLetterKey([plain, shifted]: Levels): boolean {
  // In Turkish, the capital of i keeps its dot.
  return plain !== shifted && (plain?.toUpperCase() === shifted || shifted === 'İ');
}

export function symbolOf(levels: Levels, modifiers: number, capsLock: boolean): string | undefined {
  const shifted = ((modifiers & SHIFT) !== 0) !== (capsLock && isLetterKey(levels));
  return levels[modifiers & MODIFIER.rightAlt ? 2 : Number(shifted)];
}

function buildLayout(rows: string[]): Layout {
  const levels = new Map<number, Levels>([[usageOf('Space'), [' ', ' ']]]);
  for (const [row, words] of rows.entries()) {
    for (const [column, word] of words.split(' ').entries()) {
      const symbols = word.length === 1 && word !== word.toUpperCase() ? [word, word.toUpperCase()] : [...word];
      const given = symbols.map((symbol) => (symbol === '∅' ? undefined : symbol));
      levels.set(usageOf(POSITIONS[row]?.[column] as string), given);
    }
  }
  const placements = new Map<string, Placement>();
  for (const [usage, symbols] of levels) {
    for (const [level, symbol] of symbols.entries()) {
      if (symbol === undefined) continue;
      const character = DEAD_KEYS[symbol] ?? symbol;
      const placement = { usage, modifiers: LEVEL_MODIFIERS[level] as number, dead: symbol in DEAD_KEYS };
      if (!placements.has(character)) placements.set(character, placement);
    }
  }
  return { levels, placements };
}

const built = new Map<string, Layout>();

/** `universal` gives US, for the control characters that it types as Ctrl and a key. */
export function layoutNamed(name: string): Layout {
  const layout = built.get(name) ?? buildLayout(ROWS[name as LayoutName] ?? ROWS.us);
  built.set(name, layout);
  return layout;
}
