import { once } from 'node:events';
import { connect } from 'node:net';
import { SecureMagClient } from 'securemag-emulator';

/** Makes readers on TCP, each with its own KSN and card, swipes them all, and counts the swipes that came out right. */
export async function swipeFleet(api, readers, rounds) {
  const inGroups = async (work) => {
    const results = [];
    for (let first = 0; first < readers; first += 50)
      results.push(
        ...(await Promise.all(
          Array.from({ length: Math.min(50, readers - first) }, (_, index) => work(first + index)),
        )),
      );
    return results;
  };
  const fleet = await inGroups(async (number) => {
    const name = `6299${String(number).padStart(10, '0')}`;
    const { id, tcp } = await api('POST readers', { level: 3, tcp: 0, ksn: `${name}000001` });
    const socket = connect(tcp, '127.0.0.1');
    await once(socket, 'connect');
    const client = new SecureMagClient(socket, { timeoutMs: 60_000 });
    await client.level();
    return { id, name, socket, client };
  });
  let right = 0;
  for (let round = 1; round <= rounds; round++) {
    await inGroups(async (number) => {
      const { id, name, client } = fleet[number];
      const track2 = `;41${name}=4912101${round}?`;
      await api(`POST readers/${id}/swipe`, { track2 });
      const { ksn, clear } = await client.nextSwipe();
      if (clear[1] === track2 && ksn === name + round.toString(16).toUpperCase().padStart(6, '0')) right++;
    });
  }
  for (const { socket } of fleet) socket.destroy();
  return right;
}
