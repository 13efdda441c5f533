import { chunksOf, closeMarkup, firstChunk } from './chunk-message.ts';
import type { PagedText } from './writer/reply-value.ts';

/** It leaves room in a message for a heading or a status. */
const PAGE_LENGTH = 1800;
/** A page is final once this much has been read from its start, which is enough to see where its marks close. */
const WINDOW = 2 * PAGE_LENGTH;
const MAX_PAGES = 10;
/** Every place takes a file of this size. */
const MAX_FILE_BYTES = 8 * 1024 * 1024;
const BLOCK_LENGTH = 16 * 1024;
const HALF_CHARACTER = /\p{Cs}/gu;

/**
 * Splits a text into messages while it is being written. Only its end is ever read again. The pages depend on
 * the text alone, and not on the pieces that it came in, so another process that reads it gets the same ones.
 */
export class GrowingText {
  /** In UTF-16 units. */
  length = 0;
  readonly #finalPages: string[] = [];
  /** What follows the final pages, with the marks that they left open. */
  #tail = '';
  readonly #blocks: Buffer[] = [];
  #unencoded = '';
  #bytes = 0;

  add(text: string): void {
    this.length += text.length;
    if (this.#bytes <= MAX_FILE_BYTES) this.#keep(text);
    for (let at = 0; at < text.length && this.#finalPages.length < MAX_PAGES; at += WINDOW) {
      this.#tail += text.slice(at, at + WINDOW);
      while (this.#tail.length > WINDOW && this.#finalPages.length < MAX_PAGES) {
        const { chunk, rest } = firstChunk(this.#tail.slice(0, WINDOW), PAGE_LENGTH);
        if (chunk.trim()) this.#finalPages.push(chunk.replace(HALF_CHARACTER, ''));
        this.#tail = rest + this.#tail.slice(WINDOW);
      }
    }
  }

  /** What messages can show of it now. */
  paged(): Pick<PagedText, 'pages' | 'isCut'> {
    if (this.#finalPages.length === MAX_PAGES) return { pages: this.#finalPages, isCut: true };
    const tail = this.#tail.replace(HALF_CHARACTER, '');
    const last = tail.length > PAGE_LENGTH ? chunksOf(tail, PAGE_LENGTH) : [closeMarkup(tail)];
    const pages = [...this.#finalPages, ...last.filter(page => page.trim())];
    return { pages: pages.slice(0, MAX_PAGES), isCut: pages.length > MAX_PAGES };
  }

  /** All of it in UTF-8, as far as a file may hold it. */
  whole(): NonNullable<PagedText['whole']> {
    return { data: Buffer.concat([...this.#blocks, Buffer.from(this.#unencoded)]), maxBytes: MAX_FILE_BYTES };
  }

  /** Many small strings take several times the memory of their bytes. */
  #keep(text: string): void {
    this.#unencoded += text.slice(0, MAX_FILE_BYTES + 1);
    if (this.#unencoded.length < BLOCK_LENGTH) return;
    const end = this.#unencoded.length - Number(/[\ud800-\udbff]/.test(this.#unencoded.slice(-1)));
    const block = Buffer.from(this.#unencoded.slice(0, end));
    this.#unencoded = this.#unencoded.slice(end);
    this.#blocks.push(block);
    this.#bytes += block.length;
  }
}
