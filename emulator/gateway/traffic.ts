import { plural, shorten, visible } from '../../protocol/text.ts';
import type { GatewayRequest } from './gateway.ts';

const MOST_SHOWN = 10;

function linesOf({ result, reason, card, ksn, amount, body, detail }: GatewayRequest): string[] {
  const facts = [reason, amount && `amount ${amount}`, card?.last4 && `card ending ${card.last4}`, ksn && `KSN ${ksn}`];
  const heading = `  ${[result, ...facts].filter(Boolean).join(', ')}${detail ? `. ${detail}` : ''}`;
  return result === 'error' ? [heading, `    POS → ${shorten(body, 600)}`] : [heading];
}

/** What a failed test prints of its gateway. */
export function gatewayTraffic(requests: readonly GatewayRequest[]): string {
  const part = requests.length > MOST_SHOWN ? `, of which these are the last ${MOST_SHOWN}` : '';
  const lines = requests.slice(-MOST_SHOWN).flatMap(linesOf);
  return [`The mock gateway got ${plural(requests.length, 'request')}${part}.`, ...lines].map(visible).join('\n');
}
