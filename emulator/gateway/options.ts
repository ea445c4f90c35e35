import { mistake, type Option, type OptionsOf, option } from '../../protocol/options.ts';
import { CIPHERS } from '../../protocol/security/cipher-names.ts';
import { didYouMean } from '../../protocol/spelling.ts';
import { quote } from '../../protocol/text.ts';

export const MOST_RULES = 1000;
const LONGEST_DELAY_MS = 3_600_000;
/** A comma before three digits may be a thousands separator, so it is not taken for a decimal one. */
export const AMOUNT = /^(\d{1,15}(\.\d{0,20}|,\d\d?)?|\.\d{1,20})$/;
export const PLACEHOLDER = /\{\{\s*(\w+)\s*\}\}/g;
const REPLY_FIELDS = ['result', 'reason', 'last4', 'amount', 'reference'];

function textLike(shape: RegExp, example: string, help: string): Option<string> {
  const read = (given: unknown): string => {
    const text = typeof given === 'string' ? given.replaceAll(' ', '') : '';
    if (!shape.test(text)) throw mistake(`must be text such as "${example}"`, 'Correct it, and put it in quotes.');
    return text;
  };
  return option.custom({ type: 'string', example }, read, help);
}

const amountText = textLike(AMOUNT, '10.51', 'matches this amount, however many decimals it is written with');
const amount: Option<string | number> = {
  ...amountText,
  read: (given) => amountText.read(typeof given === 'number' ? String(given) : given),
};

const RULE_OPTIONS = {
  /** Matches this amount, however many decimals it is written with. */
  amount,
  /** Matches this card number. */
  pan: textLike(/^\d{12,19}$/, '4111111111111111', 'matches this card number'),
  /** `timeout` never answers, and `drop` hangs up. Without a result, the card decides. */
  result: option.word(['approved', 'declined', 'error', 'timeout', 'drop']),
  reason: option.text(1, 200),
  /** The rule ends after this many requests. */
  count: option.whole(1, 1_000_000_000, 'the rule ends after this many requests'),
  /** Real time before the answer. */
  delayMs: option.whole(0, LONGEST_DELAY_MS, 'real time before the answer'),
};
export type GatewayRule = OptionsOf<typeof RULE_OPTIONS>;

export const RULE = option.refined(option.fields(RULE_OPTIONS), (rule): GatewayRule => {
  if (rule.reason !== undefined && (rule.result ?? 'approved') === 'approved')
    throw mistake('has a reason, but refuses nothing', 'Give it the result declined or error.');
  if (rule.result === undefined && rule.delayMs === undefined)
    throw mistake('does nothing', 'Give it a result, such as declined, or delayMs.');
  return rule;
});

const fieldName = option.text(1, 200);
/** Some processors have a field for each track. */
const fieldNames = option.either(fieldName, option.list(fieldName, 4));

const template = option.refined(option.text(0, 65_536), (text) => {
  for (const [, name = ''] of text.matchAll(PLACEHOLDER))
    if (!REPLY_FIELDS.includes(name))
      throw mistake(`names ${quote(name)}, which is not a field of the reply`, didYouMean(name, REPLY_FIELDS));
  return text;
});

const contentType = option.refined(option.text(1, 200), (text) => {
  if (/^[\w.+-]+\/[\w.+-]+(;[ -~]*)?$/.test(text.trim())) return text.trim();
  throw mistake('is not a content type', 'Give one such as application/json or text/xml.');
});

const reply = option.fields({ status: option.whole(200, 599), type: contentType, body: template });

export const GATEWAY_OPTIONS = {
  /** Default 0, which picks a free port. */
  port: option.whole(0, 65535, 'the port (default: a free one)'),
  /** Default `127.0.0.1`. */
  host: option.text(1, 255, 'the address to listen on (default 127.0.0.1)'),
  /** 32 hex digits. Default: the vendor's public test key. */
  bdk: option.hex(16, 'the base derivation key (default: the test key)'),
  /** Default `tdes`. The other is not tried. */
  cipher: option.word(CIPHERS, 'tdes (default) or aes'),
  /** Default `data`. The other is not tried. */
  keyVariant: option.word(['data', 'pin'], 'data (default) or pin'),
  /** The processor's name for each field. It is found at any depth of JSON, a form or XML. */
  fields: option.fields(
    { ksn: fieldName, encrypted: fieldNames, frame: fieldName, track: fieldNames, amount: fieldName },
    "the processor's name for each field",
  ),
  /** The reply for each result. `{{last4}}` and the other fields of the default reply are filled in. */
  replies: option.fields({ approved: reply, declined: reply, error: reply }, 'the reply for each result'),
  /** The first rule that matches a sale decides it. */
  rules: option.list(RULE, MOST_RULES, 'the first rule that matches a sale decides it'),
};
export type GatewayOptions = OptionsOf<typeof GATEWAY_OPTIONS>;
