import { Marked, type Token, type TokenizerExtension } from 'marked';

function inline(name: string, start: RegExp, whole: RegExp, nests = false): TokenizerExtension {
  return {
    name,
    level: 'inline',
    start: source => start.exec(source)?.index,
    tokenizer(source) {
      const [raw, text = '', detail] = whole.exec(source) ?? [];
      if (raw === undefined) return undefined;
      return { type: name, raw, text, detail, tokens: nests ? this.lexer.inlineTokens(text) : undefined };
    },
  };
}

const MAX_DEPTH = 30;
const absent = () => undefined;

// Discord's dialect: these additions, and no HTML, tables, rules or indented code.
const marked = new Marked({
  breaks: true,
  extensions: [
    inline('mention', /<[@#]/, /^<(@[!&]?|#)(\d+)>/),
    inline('everyone', /@(everyone|here)/, /^(@everyone|@here)/),
    inline('emoji', /<a?:/, /^<a?(:\w+:)\d+>/),
    inline('time', /<t:/, /^<t:(-?\d{1,12})(?::([a-zA-Z]))?>/),
    inline('spoiler', /\|\|/, /^\|\|([^]+?)\|\|/, true),
    inline('underline', /__/, /^__([^]+?)__(?!_)/, true),
    inline('subtext', /(?<=\n)-# /, /^-# ([^\n]+)/, true),
  ],
  tokenizer: {
    // A quote ends with its last marked line and holds no other, unless ">>>" quotes all the rest.
    blockquote(source) {
      const [raw, rest] = /^>>> ([^]*)|^(?:>(?: .*)?(?:\n|$))+/.exec(source) ?? [];
      if (raw === undefined) return undefined;
      const text = (rest ?? raw.replace(/^> ?/gm, '')).trimEnd();
      return { type: 'blockquote', raw, text, tokens: this.lexer.inline(text) };
    },
    html: absent,
    tag: absent,
    table: absent,
    hr: absent,
    lheading: absent,
    code: absent,
    def: absent,
  },
});

export function tokenize(text: string): Token[] {
  // Discord closes a fence wherever it stands, and Markdown only at the start of a line.
  const fenced = text.replace(/```(?:([\w+#-]*)\n)?([^]+?)\n?```/g, (_, language = '', code: string) => {
    return `\n\`\`\`${language}\n${code}\n\`\`\`\n`;
  });
  try {
    const tokens = marked.lexer(fenced);
    if (isShallow(tokens, MAX_DEPTH)) return tokens;
  } catch {
    // Nesting can be deep enough to exhaust the stack.
  }
  return [{ type: 'text', raw: text, text }];
}

function isShallow(tokens: Token[], depth: number): boolean {
  return tokens.every(token => {
    const { tokens: children, items } = token as { tokens?: Token[]; items?: Token[] };
    return depth > 0 && isShallow(children ?? items ?? [], depth - 1);
  });
}
