import { SCENARIO } from '../../emulator/files/formats/scenario-schema.ts';

/** The content of scenarios/schema.json, for editors. YAML lets people leave digits unquoted, so wherever text is taken a number is too. */
export function scenarioJsonSchema() {
  const withNumbers = (_key, node) => {
    if (node?.type !== 'string') return node;
    const numbers = node.enum?.map(Number).filter(Number.isFinite) ?? [];
    if (node.enum && numbers.length === 0) return node;
    return { ...node, type: ['string', 'number'], format: undefined, enum: node.enum && [...node.enum, ...numbers] };
  };
  const schema = JSON.parse(JSON.stringify(SCENARIO.json, withNumbers));
  return { $schema: 'http://json-schema.org/draft-07/schema#', ...schema };
}
