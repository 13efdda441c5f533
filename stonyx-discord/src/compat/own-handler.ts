// Reads an app's own interactionCreate or messageCreate handler, to learn which pieces it runs itself. Calling
// it would not show that, since a check that refuses in silence looks like no interest at all.
import { callsIn, escaped, type CallSite } from './calls.ts';
import { isComponent, type Piece, type PieceKind } from './shapes.ts';

type Family = 'command' | 'component' | 'prefix';

const RUN_METHOD =
  /^(execute|exec|run|callback|handler?|invoke|dispatch|(slash|interaction|message|prefix)(Run|Execute)|(run|execute)(Slash|Prefix)\w*)$/;
/** A method that leaves no doubt, although its code may be out of sight, as in `client.handleCommand()`. */
const RUNS_COMMANDS =
  /^(handle|dispatch|execute|run|route|process)(Slash|ChatInput|Application|Prefix)?Commands?$/;
const PASSES_INTERACTION =
  /(^|[,{:]\s*)(\.\.\.args|\w*[iI]nteraction|inter|int|intr|i|ctx|context)\s*(,|\}|$|as\b)/;
const PASSES_MESSAGE = /(^|[,{:]\s*)(\.\.\.args|message|msg|m|ctx|context)\s*(,|\}|$|as\b)/;
const LOOKUP = /\.(get\w*|find\w*|resolve\w*)\(|\w(\?\.)?\[[^\]\d]|(require|import)\([`\w]|\b(get|find)\w*\(/;
const COMPONENT_WORD = /button|btn|modal|select|component/i;
const ANSWERS = /^(reply|editReply|followUp|showModal|update)$/;
/** A table on the client, or one that is made from a whole folder, may hold any piece. */
const OPEN_TABLE = /\b(client|bot|this|_bot)\.\w+\??(\.get\(|\.find\(|\[)|readdir|glob/;

const ANY_COMMAND = /\bisCommand\b|\.ApplicationCommand\b/;
const ANY_COMPONENT = /MessageComponent\b/;
const MENU = /\bis\w*ContextMenu(Command)?\b/;
/** How a handler asks for each kind of interaction. */
const TYPE_TESTS: Partial<Record<PieceKind, RegExp[]>> = {
  slash: [/\bisChatInputCommand\b/, ANY_COMMAND],
  user: [MENU, ANY_COMMAND],
  message: [MENU, ANY_COMMAND],
  button: [/\bisButton\b/, ANY_COMPONENT],
  select: [/\bis\w*SelectMenu\b/, ANY_COMPONENT],
  modal: [/ModalSubmit\b/],
};
/** `if (interaction.isChatInputCommand()) return;` shows that the handler leaves those alone. */
const EARLY_RETURN = /\bif\s*\(\s*\w+\.is\w+\(\)\s*\)\s*\{?\s*return\s*[;}\n]/g;

function familyOf(kind: PieceKind): Family {
  if (kind === 'prefix') return 'prefix';
  return isComponent({ kind }) ? 'component' : 'command';
}

function matchesAny(code: string, patterns: RegExp[]): boolean {
  return patterns.some(pattern => pattern.test(code));
}

export class OwnHandler {
  readonly file: string;
  /** Its text and that of the files it imports, apart from commands and components. */
  readonly code: string;
  /** Whether it answers the interaction or passes it on, so that a command has to wait for it. */
  mayRefuse = false;
  /** The expressions that it finds a piece with, such as `client.commands.get(name)`. */
  readonly lookups: string[] = [];
  readonly #methods: ReadonlySet<string>;
  readonly #imports: ReadonlySet<string>;
  readonly #isForMessages: boolean;
  /** What it looks up by a name or id that it receives, and then calls. */
  readonly #looksUp = new Set<Family>();
  readonly #routes = new Map<PieceKind, boolean>();
  #callsHandlers = false;

  /** `pieces` are the app's commands and components, and `imports` are those of their files that it imports. */
  constructor(
    file: string,
    event: string,
    codes: string[],
    pieces: Iterable<Piece> = [],
    imports: ReadonlySet<string> = new Set(),
  ) {
    this.#methods = new Set([...pieces].map(piece => piece.method));
    this.file = file;
    this.code = codes.join('\n');
    this.#imports = imports;
    this.#isForMessages = event === 'messageCreate';
    for (const code of codes) for (const call of callsIn(code)) this.#note(call);
  }

  get looksAtCommands(): boolean {
    return /\b(commandName|isChatInputCommand|isCommand)\b/.test(this.code);
  }

  reads(field: string): boolean {
    const name = escaped(field);
    // `member.permissions` is discord.js's field, and not the command's.
    const access = `(?<!\\b(member|me|user|guild|channel|interaction|message|client|config|env)\\)?[!?]?)\\.${name}\\b`;
    const unpacked = `[{,]\\s*${name}\\b[^{}]*\\}\\s*=\\s*\\w*([cC]ommand|[cC]md)`;
    return new RegExp(`${access}|\\[["']${name}["']\\]|${unpacked}`).test(this.code);
  }

  /** Whether it looks up pieces of this kind and runs them. */
  routes(kind: PieceKind): boolean {
    const routes = this.#routes.get(kind) ?? (this.#looksUp.has(familyOf(kind)) && this.#takes(kind));
    this.#routes.set(kind, routes);
    return routes;
  }

  runs(piece: Piece): boolean {
    if (this.#isForMessages !== (piece.kind === 'prefix')) return false;
    const isImported = this.#imports.has(piece.file.path);
    // A table that is written out of imports holds those files alone.
    if (this.routes(piece.kind) && (isImported || this.#imports.size === 0 || OPEN_TABLE.test(this.code)))
      return true;
    if (!isImported || !this.#callsHandlers) return false;
    const isCompared = `(==\\s*|\\bcase\\s*|startsWith\\()["'\`]\\W?${escaped(piece.name)}["'\`]|\\.data\\.name\\b`;
    return isComponent(piece) || new RegExp(isCompared).test(this.code);
  }

  /** A handler that asks for no kind of interaction takes them all. */
  #takes(kind: PieceKind): boolean {
    const tests = TYPE_TESTS[kind];
    const code = this.code.replace(EARLY_RETURN, '');
    if (!tests || matchesAny(code, tests)) return true;
    if (matchesAny(this.code, tests)) return false;
    // It may deal with other kinds first, and run commands in the rest of its code.
    const siblings = Object.entries(TYPE_TESTS).filter(
      ([other]) => familyOf(other as PieceKind) === familyOf(kind),
    );
    return !matchesAny(
      code,
      siblings.flatMap(([, patterns]) => patterns),
    );
  }

  #note(call: CallSite): void {
    const { callee, method, given } = call;
    const isPassedOn = (this.#isForMessages ? PASSES_MESSAGE : PASSES_INTERACTION).test(given);
    this.mayRefuse ||= ANSWERS.test(method ?? '') || (isPassedOn && !/^(console|log\w*)\./.test(callee));
    if (/autocomplete/i.test(callee)) return;
    if (isPassedOn && RUNS_COMMANDS.test(method ?? ''))
      return this.#found(this.#isForMessages ? 'prefix' : 'command');
    if (method === undefined ? !isPassedOn : !RUN_METHOD.test(method) && !this.#methods.has(method)) return;

    const trail = call.trail();
    const isLookup = LOOKUP.test(trail);
    const isCalledCommand = method !== undefined && /^\(?\w*(command|cmd)(File|Object|Obj)?\b/i.test(callee);
    this.#callsHandlers ||= isPassedOn;
    if (this.#isForMessages) {
      if ((isCalledCommand && isPassedOn) || (isLookup && /command|cmd/i.test(trail)))
        this.#found('prefix', trail);
    } else if (isLookup && /\bcommandName\b/.test(trail)) this.#found('command', trail);
    else if (/\bcustomId\b/.test(trail) || COMPONENT_WORD.test(trail)) {
      if (isLookup) this.#found('component', trail);
    } else if (
      isPassedOn &&
      /\bcommandName\b/.test(this.code) &&
      (isCalledCommand || (isLookup && method !== undefined))
    ) {
      this.#found('command', trail);
    }
  }

  #found(family: Family, trail?: string): void {
    if (trail) this.lookups.push(trail);
    this.#looksUp.add(family);
    this.mayRefuse = true;
  }
}
