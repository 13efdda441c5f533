const SUFFIX = /(_ordinal)?_(zero|one|two|few|many|other)$/;
/** Every form but that of whole millions is taken by some number up to this. */
const HIGHEST_COUNT = 200;

/** `apples_one` gives `apples`, and any other key gives itself. */
export function withoutPluralForm(key: string): string {
  return key.replace(SUFFIX, '');
}

/** Gives a function that lists the keys which a language needs beside one that ends in `_other`. */
export function pluralKeysIn(locale: string, { everyday = false } = {}): (otherKey: string) => string[] {
  const formsOf = (type: Intl.PluralRuleType): string[] => {
    const rules = new Intl.PluralRules(locale, { type });
    if (!everyday) return rules.resolvedOptions().pluralCategories;
    return [
      ...new Set([...Array.from({ length: HIGHEST_COUNT }, (_, count) => rules.select(count)), 'other']),
    ];
  };
  const [cardinal, ordinal] = [formsOf('cardinal'), formsOf('ordinal')];
  return otherKey => {
    const stem = otherKey.replace(/_other$/, '');
    return (stem.endsWith('_ordinal') ? ordinal : cardinal).map(form => `${stem}_${form}`);
  };
}

/** `apples_one` gives `apples_other`. */
export function otherKeyOf(key: string): string {
  return key.replace(SUFFIX, '$1_other');
}
