import { contractSuite } from './contract.ts';
import { TRANSPORTS } from './hosts.ts';

for (const [name, serve] of Object.entries(TRANSPORTS))
  contractSuite(name, { serve, hid: name === 'usbip', shared: !['usbip', 'mock', 'pty'].includes(name) });
