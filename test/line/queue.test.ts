import { describe, expect, it } from 'vitest';
import { ManualClock } from '../../emulator/firmware/clock.ts';
import { Dispatcher } from '../../emulator/line/dispatcher.ts';
import { Queue } from '../../emulator/line/queue.ts';
import { ascii } from '../support.ts';

describe('the queue', () => {
  /** Its log has `|` where a split parts two reads, and the time of each piece. */
  function queueOf(paced = true) {
    const clock = new ManualClock();
    const [log, line] = [[], { held: false }];
    const queue = new Queue({
      clock,
      paced,
      isHeld: () => line.held,
      cutPower: () => {
        log.push(`cut ${Math.round(clock.now())}`);
        queue.clear();
      },
      onTimer: (fire) => fire(),
    });
    const host = (name = '') => ({
      deliver: (bytes, { apart, split }) =>
        log.push(`${name}${apart ? '|' : ''}${bytes}${split ? '|' : ''} ${Math.round(clock.now())}`),
    });
    const send = (bytes, { to = [host()], kind = 'swipe', stops = [], unitMs = 10, pauses = [] } = {}) =>
      queue.send(
        { kind, stops, output: { bytes: bytes.copy ? bytes : ascii(bytes), unitBytes: 2, unitMs, pauses } },
        to,
      );
    return { clock, log, line, queue, host, send };
  }

  it('sends a unit when its time is over, and starts the time afresh after a rest', () => {
    const { clock, log, send } = queueOf();
    send('abcd', { pauses: [{ at: 2, ms: 5 }] });
    send('ef');
    clock.advance(100);
    send('gh');
    clock.advance(100);
    expect(log).toEqual(['ab 10', 'cd 25', 'ef 35', 'gh 110']);
  });

  it('does not make up for the time that a host held it', () => {
    const { clock, log, line, queue, send } = queueOf();
    send('abcdef');
    clock.advance(10);
    line.held = true;
    clock.advance(90);
    line.held = false;
    queue.pump();
    clock.advance(100);
    expect(log).toEqual(['ab 10', 'cd 110', 'ef 120']);
  });

  it('catches up with time that is skipped', () => {
    const { log, queue, send } = queueOf();
    send('abcdef');
    queue.skip(25);
    expect(log).toEqual(['abcd 0']);
  });

  it('marks both sides of a split, and no other border', () => {
    const { clock, log, send } = queueOf();
    send('abcdefgh', { stops: [{ at: 4, ms: 0, apart: true }, ...[4, 6].map((at) => ({ at, ms: 1 }))] });
    clock.advance(100);
    expect(log).toEqual(['ab 10', 'cd| 20', '|ef 31', 'gh 42']);
  });

  it('counts each pause from the last piece, where nothing is paced', () => {
    const { clock, log, send } = queueOf(false);
    send('abcdef', { stops: [2, 4].map((at) => ({ at, ms: 10 })), pauses: [{ at: 1, ms: 99 }] });
    clock.advance(100);
    expect(log).toEqual(['ab 0', 'cd 10', 'ef 20']);
  });

  it('cuts the power only after the pause before it, and is busy until then', () => {
    const { clock, log, queue, send } = queueOf();
    send('ab', { kind: 'reply' });
    expect(queue.busy).toBe(false);
    send('cdef', {
      kind: 'reply',
      stops: [
        { at: 2, ms: 50 },
        { at: 2, ms: 0, cut: {} },
      ],
    });
    expect(queue.busy).toBe(true);
    clock.advance(100);
    expect([log, queue.busy]).toEqual([['ab 10', 'cd 20', 'cut 70'], false]);
  });

  it('drops only what was for a leaving host alone, and starts the next afresh', () => {
    const { clock, log, queue, host, send } = queueOf();
    const [one, other, newcomer] = ['1', '2', '3'].map(host);
    send('abcd', { to: [one], stops: [{ at: 2, ms: 50, apart: true }] });
    send('ef', { to: [one, other] });
    send('gh', { to: [other] });
    clock.advance(15);
    queue.share(one, newcomer);
    queue.remove(newcomer, true);
    queue.remove(one, true);
    clock.advance(100);
    expect(log).toEqual(['1ab| 10', '2ef 25', '2gh 35']);
  });

  it('shares only what is for that recipient, and keeps its time where nothing is dropped', () => {
    const { clock, log, queue, host, send } = queueOf();
    const [one, other, newcomer] = ['1', '2', '3'].map(host);
    for (const [bytes, to] of Object.entries({ ab: [one], cd: [other], ef: [one] })) send(bytes, { to });
    queue.share(other, newcomer);
    queue.remove(one, false);
    clock.advance(100);
    expect(log).toEqual(['2cd 20', '3cd 20']);
  });

  it('is full at 1024 messages or 16 MiB, and has room again as they leave', () => {
    const { queue, line, send, host } = queueOf(false);
    const quiet = { to: [] };
    const half = Buffer.alloc(8 * 1024 * 1024);
    send(half, quiet);
    line.held = true;
    send('', quiet);
    expect(queue.flow).toBe('idle');
    const fullAfter = (bytes) => [send(bytes, quiet), queue.full][1];
    expect([half, half.subarray(1), 'a'].map(fullAfter)).toEqual([false, false, true]);
    queue.remove(host(), true);
    expect(queue.full).toBe(true);
    queue.clear();
    expect(Array(1024).fill('a').map(fullAfter).indexOf(true)).toBe(1023);
  });
});

describe('the dispatcher', () => {
  it('puts an event into words only while somebody listens', () => {
    const dispatcher = new Dispatcher(() => {});
    const [made, heard] = [[], []];
    const emit = (name) => dispatcher.emit(() => made.push(name) && name);
    emit('before');
    const stop = dispatcher.on((event) => heard.push(event));
    emit('during');
    stop();
    emit('after');
    expect([made, heard, dispatcher.heard]).toEqual([['during'], ['during'], false]);
  });

  it('runs each callback once, and gives every listener the events in one order', () => {
    const dispatcher = new Dispatcher(() => {});
    const log = [];
    dispatcher.on((event) => log.push(`one ${event}`) && event === 'a' && dispatcher.emit('b'));
    dispatcher.on((event) => log.push(`two ${event}`));
    dispatcher.run(() => {
      dispatcher.emit('a');
      dispatcher.call(() => log.push('first') && dispatcher.run(() => dispatcher.call(() => log.push('third'))));
      dispatcher.call(() => log.push('second'));
    });
    expect(log).toEqual(['first', 'second', 'third', 'one a', 'two a', 'one b', 'two b']);
  });
});
