import { fromHex } from '../../protocol/bytes.ts';
import { SecureMagError } from '../../protocol/errors.ts';
import { Listeners } from '../../protocol/listeners.ts';
import { checkOptions, checkValue } from '../../protocol/options.ts';
import { cardOfTracks } from '../../protocol/parse/card.ts';
import type { DecodedCard } from '../../protocol/parse/decoded.ts';
import type { PaymentKey } from '../../protocol/parse/payment.ts';
import { TEST_BDK } from '../../protocol/security/test-keys.ts';
import { quote } from '../../protocol/text.ts';
import { AMOUNT, GATEWAY_OPTIONS, type GatewayOptions, type GatewayRule, MOST_RULES, RULE } from './options.ts';
import { badRequest, type Payment, type Reading, type Refusal, readPayment, refusalOfCard } from './payment.ts';

export const MOST_REQUESTS = 1000;

export interface GatewayRequest {
  result: 'approved' | 'declined' | 'error' | 'timeout' | 'drop';
  reason: string | null;
  /** Null unless the request held a bank card that could be read. */
  card: DecodedCard | null;
  ksn: string | null;
  amount: string | null;
  /** The request's body, as text. */
  body: string;
  /** In clear, from sentinel to sentinel. */
  tracks: string[];
  /** Why the sale was not approved, in words. The POS is not told. */
  detail: string | null;
}

export interface Decision {
  request: GatewayRequest;
  reference: string;
  delayMs: number;
}

type Verdict = Pick<GatewayRequest, 'result' | 'reason' | 'detail'>;

function sameAmount(left: string | number, right: string): boolean {
  return Number(String(left).replace(',', '.')) === Number(right.replace(',', '.'));
}

/** The verdicts and the log of the mock gateway. It uses no socket, so the trainer runs it in a page. */
export class Gateway {
  readonly options: GatewayOptions;
  readonly charged = new Listeners<GatewayRequest>();
  readonly #key: PaymentKey;
  readonly #today: () => Date;
  readonly #rules: GatewayRule[];
  readonly #paidKsns = new Set<string>();
  readonly #log: GatewayRequest[] = [];
  #count = 0;

  constructor(options?: GatewayOptions, today = (): Date => new Date()) {
    this.options = checkOptions(GATEWAY_OPTIONS, options, 'The set of gateway options');
    const { bdk = TEST_BDK, cipher = 'tdes', keyVariant = 'data', rules = [] } = this.options;
    this.#key = { bdk: fromHex(bdk), cipher, keyVariant };
    this.#rules = rules.map((rule) => ({ ...rule }));
    this.#today = today;
  }

  /** Decides a sale, and logs it. `flaw` says what is wrong with the request's form, if anything. */
  charge(payment: Payment, body = '', flaw?: string): Decision {
    const amount = payment.amount?.trim() ?? null;
    const reading = readPayment(payment, this.#key);
    const { ksn } = reading;
    const tracks = reading.tracks.filter((track) => track !== null);
    const card = cardOfTracks(reading.tracks.slice(0, 2));
    // No rule can approve what a real gateway could not have read.
    const error = flaw === undefined ? this.#errorIn(reading, amount) : badRequest(flaw);
    const rule = error ? undefined : this.#takeRule(amount, card);
    const { result, reason, detail }: Verdict = rule?.result
      ? { result: rule.result, reason: rule.reason ?? null, detail: 'A rule decided it.' }
      : (error ??
        refusalOfCard(card, reading.tracks, this.#today()) ?? { result: 'approved', reason: null, detail: null });
    if (result === 'approved' && ksn) this.#paidKsns.add(ksn);

    const request = { result, reason, card, ksn, amount, body, tracks, detail: result === 'approved' ? null : detail };
    if (this.#log.push(request) > MOST_REQUESTS) this.#log.shift();
    this.charged.emit(request);
    return { request, reference: String(++this.#count).padStart(6, '0'), delayMs: rule?.delayMs ?? 0 };
  }

  requests(): GatewayRequest[] {
    return [...this.#log];
  }

  /** The rule is tried before all the others. */
  addRule(given: GatewayRule): void {
    const rule = checkValue(RULE, given, 'The rule');
    if (this.#rules.length >= MOST_RULES)
      throw new SecureMagError('TOO_LARGE', `The gateway has ${MOST_RULES} rules already`, 'Give rules a count.');
    this.#rules.unshift(rule);
  }

  forgetKsns(): void {
    this.#paidKsns.clear();
  }

  #errorIn({ ksn, refusal }: Reading, amount: string | null): Refusal | undefined {
    if (amount !== null && !AMOUNT.test(amount))
      return badRequest(`The amount ${quote(amount)} is not a number such as 12.50.`);
    if (!ksn || refusal || !this.#paidKsns.has(ksn)) return refusal;
    const detail =
      'This KSN has paid already. If the POS did not send one swipe twice, two readers started at the same KSN, ' +
      'or one was reset: give them the option unique.';
    return { result: 'error', reason: 'duplicate-ksn', detail };
  }

  #takeRule(amount: string | null, card: DecodedCard | null): GatewayRule | undefined {
    const index = this.#rules.findIndex(
      (rule) =>
        (rule.amount === undefined || (amount !== null && sameAmount(rule.amount, amount))) &&
        (rule.pan === undefined || rule.pan === card?.pan),
    );
    const rule = this.#rules[index];
    if (rule?.count !== undefined && --rule.count === 0) this.#rules.splice(index, 1);
    return rule;
  }
}
