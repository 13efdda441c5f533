import type { Action } from '../src/playground/action-forms.ts';
import type { ActionResult, ServerMessage, View } from '../src/playground/view.ts';

const RETRY_MS = 1000;
const MAX_FILE_BYTES = 10 * 2 ** 20;
const DISCONNECTED: ActionResult = { error: 'The playground is not connected to stonyx dev.' };

/** The page's connection to `stonyx dev`. It keeps trying, so the page outlives a restart. */
export class Link {
  #socket: WebSocket | undefined;
  #lastId = 0;
  #terminalUser: Action | undefined;
  readonly #pending = new Map<number, (result: ActionResult) => void>();

  connect(onView: (view: View) => void, onLost: () => void): void {
    const socket = (this.#socket = new WebSocket(`ws://${location.host}/live`));
    socket.onopen = () => this.#terminalUser && void this.send(this.#terminalUser);
    socket.onmessage = ({ data }) => {
      const message = JSON.parse(data as string) as ServerMessage;
      if ('view' in message) return onView(message.view);
      this.#pending.get(message.id)?.(message.result);
      this.#pending.delete(message.id);
    };
    socket.onclose = () => {
      for (const resolve of this.#pending.values()) resolve(DISCONNECTED);
      this.#pending.clear();
      onLost();
      setTimeout(() => this.connect(onView, onLost), RETRY_MS);
    };
  }

  async send(action: Action): Promise<ActionResult> {
    if (this.#socket?.readyState !== WebSocket.OPEN) return DISCONNECTED;
    if (action.type === 'sit') this.#terminalUser = action;
    this.#socket.send(JSON.stringify({ id: ++this.#lastId, action }));
    return new Promise(resolve => this.#pending.set(this.#lastId, resolve));
  }
}

export function encodeFile(file: File): Promise<{ name: string; base64: string }> {
  return new Promise((resolve, reject) => {
    if (file.size > MAX_FILE_BYTES) throw new Error(`${file.name} is over the limit of 10 MiB.`);
    const reader = new FileReader();
    reader.onload = () => resolve({ name: file.name, base64: (reader.result as string).split(',')[1] ?? '' });
    reader.onerror = () => reject(new Error(`${file.name} could not be read.`));
    reader.readAsDataURL(file);
  });
}
