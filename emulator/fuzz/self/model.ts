// A second account of the reader, from the manual alone. It shares no code with the machine that it checks.

import type { Firmware } from '../../../protocol/firmware-versions.ts';
import type { ModelFormula } from './formula-model.ts';

const ACK = 0x06;
const NAK = 0x15;
const UNKNOWN_ID = 0x16;
/**
 * What the manuals say of each firmware. The later values are auto-arm, the universal layout and bit 4 of setting 84.
 * `noSyncCheck` is the value of setting 7B that needs no clocking zeros (Rev M, page 66).
 */
const VERSIONS = {
  '3.19': { editsData: false, takesLaterValues: false, noSyncCheck: 0x30 },
  '5.28': { editsData: true, takesLaterValues: true, noSyncCheck: 0x31 },
};

function clamped(seconds: number): number {
  return 1000 * Math.min(Math.max(seconds, 120), 3600);
}

function nextUsable(counter: number): number {
  return counter.toString(2).replaceAll('0', '').length <= 10 ? counter : nextUsable(counter + 1);
}

/** Each command's method gives the status byte that the reader owes. */
export class Model {
  /** The level that the reader has reached. It stays while the keys are used up. */
  reached: number;
  counter = 1;
  keysLeft: number;
  fixedKey = false;
  reading = 'auto';
  buffer: 'disarmed' | 'armed' | 'holding' = 'disarmed';
  posMode = 'standard';
  trackSelection = 'any';
  /** Restoring the defaults keeps them. Undefined once stray bytes have been stored in their place. */
  formulas: ModelFormula[] | undefined = [];
  /** Manual 10.7: the reader state, and its pre-condition. */
  state: 0 | 1 | 2 = 0;
  cause = 0;
  readonly #keyLifetime: number;
  readonly version: (typeof VERSIONS)[Firmware];
  readonly #loaded = new Set<string>();
  #msLeft = Number.POSITIVE_INFINITY;

  constructor(level: number, keyLifetime: number, firmware: Firmware) {
    this.version = VERSIONS[firmware];
    this.reached = level;
    this.keysLeft = keyLifetime;
    this.#keyLifetime = keyLifetime;
  }

  get level(): number {
    return this.keysLeft === 0 ? 0 : this.reached;
  }

  /** Manual 10.2: no setting changes what POS mode sends. */
  get selection(): string {
    return this.posMode !== 'standard' && this.reached < 3 ? 'any' : this.trackSelection;
  }

  get buffered(): boolean {
    return this.reading === 'buffered' || this.reading === 'auto-arm';
  }

  get takesCard(): boolean {
    const armed = this.buffer === 'armed' || (this.buffer === 'holding' && this.reading === 'auto-arm');
    const listening = this.reading === 'auto' || (this.buffered && armed);
    return listening && this.level !== 0 && (this.level !== 4 || this.state === 2);
  }

  /** Gives whether the injection is now whole. */
  load(half: 'ksn' | 'key'): boolean {
    if (this.#loaded.add(half).size < 2) return false;
    this.#loaded.clear();
    if (this.level === 0) this.#reach(this.reached);
    this.reached = Math.max(this.reached, 2);
    this.counter = 1;
    this.keysLeft = this.#keyLifetime;
    this.state = 0;
    return true;
  }

  set(changes: Record<string, unknown>): number {
    const { cipher, keyManagement, reading, outputMode, pinKey, layout, trackSelection, forceEncryption } = changes;
    const isLater = reading === 'auto-arm' || layout === 'universal' || Number(forceEncryption) > 15;
    if ((isLater && !this.version.takesLaterValues) || (pinKey !== undefined && this.level !== 1)) return NAK;
    const startsArming = reading === 'auto-arm' && this.reading !== reading;
    if (keyManagement !== undefined) this.fixedKey = keyManagement === 'fixed';
    if (reading !== undefined) this.reading = String(reading);
    if (cipher !== undefined && this.reached === 2) this.#reach(3);
    if (startsArming || !this.buffered) this.#emptyBuffer();
    if (outputMode !== undefined) this.posMode = String(outputMode);
    if (trackSelection !== undefined) this.trackSelection = String(trackSelection);
    return ACK;
  }

  setFormulas(formulas: ModelFormula[] | undefined): number {
    if (!this.version.editsData) return UNKNOWN_ID;
    this.formulas = formulas;
    return ACK;
  }

  restoreDefaults(): number {
    return this.set({ keyManagement: 'dukpt', reading: 'auto', outputMode: 'standard', trackSelection: 'any' });
  }

  enterMode(mode: string): number {
    return mode !== 'standard' && mode === this.posMode ? 0x17 : this.set({ outputMode: mode });
  }

  arm(armed: boolean): number {
    if (!this.buffered) return NAK;
    this.buffer = armed ? 'armed' : 'disarmed';
    return ACK;
  }

  read(): number {
    if (!this.buffered) return 0x18;
    return this.buffer === 'armed' ? NAK : ACK;
  }

  reset(): number {
    this.#loaded.clear();
    this.#emptyBuffer();
    this.state = 0;
    this.cause = 0;
    return ACK;
  }

  challenge(seconds: number): number {
    if (this.level < 3) return NAK;
    this.state = 1;
    this.#msLeft = clamped(seconds);
    return ACK;
  }

  activate(right: boolean, seconds: number): number {
    if (this.state !== 1) return NAK;
    if (!right) {
      this.#leave(4, true);
      return NAK;
    }
    this.state = 2;
    this.cause = 1;
    this.#msLeft = seconds === 0 ? Number.POSITIVE_INFINITY : clamped(seconds);
    if (this.reached === 3) this.#reach(4);
    return ACK;
  }

  deactivate(right: boolean, advance: boolean): number {
    if (this.state !== 2) return NAK;
    if (right) this.#leave(this.cause, advance);
    else this.cause = 5;
    return right ? ACK : NAK;
  }

  /** For a card that the reader takes. */
  swipe({ good, usedKey, held }: { good: boolean; usedKey: boolean; held: boolean }): void {
    if (usedKey || this.state === 2) this.#leave(this.cause, true);
    // It stays even where it used the last key.
    if (held) this.buffer = 'holding';
    this.cause = good ? 2 : 3;
  }

  wait(ms: number): void {
    this.#msLeft -= ms;
    if (this.state !== 0 && this.#msLeft <= 0) this.#leave(this.state === 1 ? 6 : 7, this.state === 2);
  }

  #leave(cause: number, advance: boolean): void {
    this.state = 0;
    this.cause = cause;
    if (!advance || this.fixedKey) return;
    if (--this.keysLeft === 0) this.#reach(this.reached);
    else this.counter = nextUsable(this.counter + 1);
  }

  #reach(level: number): void {
    this.reached = level;
    if (this.buffer === 'holding') this.#emptyBuffer();
  }

  #emptyBuffer(): void {
    this.buffer = this.reading === 'auto-arm' ? 'armed' : 'disarmed';
  }
}
