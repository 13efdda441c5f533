import type { Supervisor } from '../app/supervisor.ts';
import { DEV_PEOPLE, placeOf, personIn, textChannels, withMentions } from '../dev/people.ts';
import { readWorker } from '../dev/worker-line.ts';
import { invalidInput } from '../errors.ts';
import type { Exchange, Modal } from '../interactions/exchange.ts';
import { visibleCommands } from '../people/command-picker.ts';
import type { Person } from '../people/person.ts';
import type { Simulator } from '../simulator.ts';
import type { Channel } from '../world/channel.ts';
import type { CheckedAction } from './action-forms.ts';
import { chatView } from './chat-view.ts';
import { placesView } from './places-view.ts';
import type { ActionResult, Named, View } from './view.ts';

const named = ({ id, name }: Named): Named => ({ id, name });

/** One open page: who it acts as, what it sees and what it does. */
export class PageSession {
  readonly #simulator: Simulator;
  readonly #supervisor: Supervisor;
  #me: Person;
  #open: { id: string; modal: Modal } | undefined;

  constructor(simulator: Simulator, supervisor: Supervisor) {
    this.#simulator = simulator;
    this.#supervisor = supervisor;
    this.#me = personIn(simulator, DEV_PEOPLE[0].name, simulator.channel.name);
  }

  view(): Omit<View, 'workers' | 'jobs' | 'traces' | 'log'> {
    const { world, guild, bot } = this.#simulator;
    const { bot: child } = this.#supervisor;
    const me = this.#leaveLostPlace();
    const isMember = !me.channel.guild || guild.members.has(me.id);
    return {
      guildName: guild.name,
      bot: { ...named(bot), state: child?.ending ? 'offline' : child?.hasBooted ? 'online' : 'starting' },
      me: me.name,
      place: placeOf(me.channel),
      places: placesView(guild, me),
      isInVoice: me.channel.isVoice ? me.voice?.channel === me.channel : undefined,
      people: [...DEV_PEOPLE],
      users: [...guild.members.values()].map(member => named(member.user)),
      roles: guild.roles.map(named),
      channels: guild.channels.map(channel => ({ id: channel.id, name: placeOf(channel) })),
      commands: isMember ? visibleCommands(world, me.actor) : [],
      messages: chatView(this.#simulator, me),
    };
  }

  async act(action: CheckedAction): Promise<ActionResult> {
    const me = this.#me;
    switch (action.type) {
      case 'sit':
        this.#me = personIn(this.#simulator, action.name, action.place);
        return {};
      case 'say':
        void me.say(withMentions(this.#simulator, action.content), { files: action.files });
        return {};
      case 'run':
        return this.#follow(me.run(action.line, action.values));
      case 'autocomplete':
        return { choices: await me.autocomplete(action.line, Object.fromEntries(action.values)) };
      case 'contextMenu':
        return this.#follow(me.contextMenu(action.name, { id: action.targetId }));
      case 'click':
        return this.#follow(me.click({ id: action.messageId }, action.customId));
      case 'select':
        return this.#follow(me.select({ id: action.messageId }, action.customId, action.values));
      case 'submit':
        if (this.#open?.id !== action.modalId) throw invalidInput('That form is no longer open.');
        return this.#follow(me.submit(this.#open.modal, action.values));
      case 'react':
        me[action.add ? 'react' : 'unreact']({ id: action.messageId }, action.emoji);
        return {};
      case 'voice':
        if (action.join) me.joinVoice(me.channel);
        else me.leaveVoice();
        return {};
      case 'startWorker': {
        const { name, labels } = readWorker(action.line.trim(), 'gpu-1 gpu=true');
        await this.#supervisor.startWorker(name, { labels });
        return {};
      }
      case 'endWorker':
        await this.#supervisor.endWorker(action.name, action.how);
        return {};
      case 'restartBot':
        await this.#supervisor.restartBot('stop');
        return {};
    }
  }

  /** Moves on from a channel that has been deleted or hidden, as Discord's client does. */
  #leaveLostPlace(): Person {
    const me = this.#me;
    const isOpen = (channel: Channel): boolean => channel.isVisibleTo(me);
    if (!me.channel.guild || isOpen(me.channel)) return me;
    const next = textChannels(this.#simulator.guild).find(isOpen);
    return (this.#me = next ? me.in(next) : me.dm);
  }

  async #follow(exchange: Exchange): Promise<ActionResult> {
    await exchange.acknowledged();
    const { id, openedModal: modal } = exchange;
    if (!modal) return {};
    this.#open = { id, modal };
    return { modal: { id, title: modal.title, components: modal.components } };
  }
}
