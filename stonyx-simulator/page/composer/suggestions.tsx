import type { ComponentChildren } from 'preact';
import { useId, useLayoutEffect, useState } from 'preact/hooks';

interface Options<Item> {
  label: string;
  items: Item[];
  draw: (item: Item) => ComponentChildren;
  onPick: (item: Item) => void;
  onDismiss: () => void;
}

/** A list above a text field: arrows move, Enter or Tab picks, and Escape closes. Focus stays in the field. */
export function useSuggestions<Item>({ label, items, draw, onPick, onDismiss }: Options<Item>) {
  const id = useId();
  const [position, setPosition] = useState(0);
  const active = Math.min(position, items.length - 1);
  const item = items[active];
  useLayoutEffect(
    () => document.getElementById(`${id}-${active}`)?.scrollIntoView({ block: 'nearest' }),
    [id, active],
  );

  const pick = (picked: Item) => {
    setPosition(0);
    onPick(picked);
  };
  /** Returns whether the list took the key. */
  const takeKey = (event: KeyboardEvent): boolean => {
    if (item === undefined || event.isComposing || event.shiftKey) return false;
    if (event.key === 'ArrowDown') setPosition((active + 1) % items.length);
    else if (event.key === 'ArrowUp') setPosition((active + items.length - 1) % items.length);
    else if (event.key === 'Enter' || event.key === 'Tab') pick(item);
    else if (event.key === 'Escape') onDismiss();
    else {
      setPosition(0);
      return false;
    }
    event.preventDefault();
    event.stopPropagation();
    return true;
  };

  return {
    takeKey,
    fieldProps: {
      'aria-autocomplete': 'list',
      'aria-controls': id,
      'aria-activedescendant': item === undefined ? undefined : `${id}-${active}`,
    } as const,
    list: item !== undefined && (
      <ul
        id={id}
        class="suggestions"
        role="listbox"
        aria-label={label}
        onMouseDown={event => event.preventDefault()}
      >
        {items.map((each, index) => (
          <li id={`${id}-${index}`} role="option" aria-selected={index === active} onClick={() => pick(each)}>
            {draw(each)}
          </li>
        ))}
      </ul>
    ),
  };
}
