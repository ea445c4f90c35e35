/** Where the last word of the path would not say what the route does. */
const NAMES: Record<string, string> = {
  'GET /api/readers': 'listReaders',
  'POST /api/readers': 'createReader',
  'GET /api/readers/:id': 'getReader',
  'DELETE /api/readers/:id': 'removeReader',
  'POST /api/readers/:id/clock': 'advanceClock',
  'POST /api/readers/:id/locks': 'setLocks',
  'POST /api/readers/:id/faults': 'addFaults',
  'DELETE /api/readers/:id/faults': 'clearFaults',
  'POST /api/readers/:id/settings': 'changeSettings',
  'GET /api/readers/:id/events/stream': 'streamEvents',
  'POST /api/lessons/:name': 'startLesson',
  'POST /api/drills/:name': 'startDrill',
  'POST /api/readers/:id/drill': 'playDrill',
  'GET /api/gateways': 'listGateways',
  'POST /api/gateways': 'createGateway',
  'POST /api/gateways/:id/rules': 'addRule',
  'GET /api/gateways/:id/traffic': 'getGatewayTraffic',
  'DELETE /api/gateways/:id': 'removeGateway',
};

/** The name of a route's function in a generated client, as in `getFaults` or `powerCycle`. It must never change. */
export function operationIdOf(route: string): string {
  const [verb = '', path = ''] = route.split(' ');
  const noun = path.split('/').findLast((part) => !part.startsWith(':'));
  const words = verb === 'POST' ? `${noun}` : `${verb.toLowerCase()}-${noun}`;
  return NAMES[route] ?? words.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase());
}
