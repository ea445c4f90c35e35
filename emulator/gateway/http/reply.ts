import { visible } from '../../../protocol/text.ts';
import type { Decision } from '../gateway.ts';
import { type GatewayOptions, PLACEHOLDER } from '../options.ts';

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&#39;' };

function escaped(text: string, type: string): string {
  if (/json|javascript/i.test(type)) return JSON.stringify(text).slice(1, -1);
  if (/xml|html/i.test(type)) return visible(text).replace(/[&<>"']/g, (character) => ENTITIES[character] as string);
  return /urlencoded/i.test(type) ? new URLSearchParams({ _: text }).toString().slice(2) : visible(text);
}

function typeOf(template: string): string {
  if (/^\s*</.test(template)) return 'text/xml; charset=utf-8';
  if (/^\s*(\[|\{(?!\{))/.test(template)) return 'application/json';
  return /^[\w.]+=[^\s&]*&/.test(template) ? 'application/x-www-form-urlencoded' : 'text/plain; charset=utf-8';
}

export function replyTo(
  { request: { result, reason, card, amount }, reference }: Decision,
  replies: GatewayOptions['replies'] = {},
): { status: number; type: string; body: string } {
  const fields: Record<string, string | null> = { result, reason, last4: card?.last4 ?? null, amount, reference };
  const reply = replies[result as keyof typeof replies] ?? {};
  const { status = 200, body: template, type = typeOf(template ?? '{}') } = reply;
  const body = template?.replace(PLACEHOLDER, (_, name: string) => escaped(fields[name] ?? '', type));
  return { status, type, body: body ?? JSON.stringify(fields) };
}
