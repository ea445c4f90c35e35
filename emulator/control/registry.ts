import { SecureMagError } from '../../protocol/errors.ts';
import { quote } from '../../protocol/text.ts';

/** Things that requests make, name by their ID and remove. */
export abstract class Registry<Member extends { id: string; close(): Promise<void> }> {
  protected abstract readonly noun: string;
  protected readonly members = new Map<string, Member>();

  list(): Member[] {
    return [...this.members.values()];
  }

  get(id: string): Member {
    const member = this.members.get(id);
    if (member) return member;
    const { noun } = this;
    throw new SecureMagError('NOT_FOUND', `There is no ${noun} ${quote(id)}`, `GET /api/${noun}s lists them.`);
  }

  async remove(id: string): Promise<void> {
    const member = this.get(id);
    this.members.delete(id);
    await member.close();
  }

  async close(): Promise<void> {
    await Promise.all(this.list().map(({ id }) => this.remove(id)));
  }

  protected assertRoom(most: number): void {
    if (this.members.size >= most)
      throw new SecureMagError('TOO_LARGE', `A process holds at most ${most} ${this.noun}s`, 'Remove some.');
  }
}
