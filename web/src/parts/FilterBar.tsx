import { type ReactNode, useId, useState } from "react";
import { pick, useUrlParams } from "../lib/url";
import { Icon } from "./Icon";

/** A condition that is kept in the URL under `name`. With `options` it is a choice, else free text. */
export interface Filter {
  name: string;
  label: string;
  options?: Record<string, string>;
  placeholder?: string;
  /** Offered while free text is typed. */
  suggestions?: string[];
  wide?: boolean;
}

interface Props {
  filters: Filter[];
  /** Folded away while none of them is set. */
  more?: Filter[];
  /** Parameters without a field, which `children` show and which are cleared with the rest. */
  linked?: string[];
  /** A field of the page's own, which stands before the others. */
  before?: ReactNode;
  children?: ReactNode;
}

export function FilterBar({ filters, more = [], linked = [], before, children }: Props): ReactNode {
  const [params, change] = useUrlParams();
  const countSet = (list: { name: string }[]): number =>
    Object.keys(
      pick(
        params,
        list.map(({ name }) => name),
      ),
    ).length;
  const [showsMore, setShowsMore] = useState(countSet(more) > 0);
  const all = [...filters, ...more, ...linked.map((name) => ({ name }))];
  const field = (filter: Filter): ReactNode => (
    <Field
      key={filter.name}
      filter={filter}
      value={params.get(filter.name) ?? ""}
      onChange={(value) => change({ [filter.name]: value })}
    />
  );
  return (
    <div className="filters" role="search">
      <div className="filter-row">
        {before}
        {filters.map(field)}
        {more.length > 0 && (
          <button type="button" aria-expanded={showsMore} onClick={() => setShowsMore(!showsMore)}>
            More filters{countSet(more) > 0 && ` (${countSet(more)})`}
            <Icon name="down" />
          </button>
        )}
        {countSet(all) > 0 && (
          <button
            type="button"
            className="quiet"
            onClick={() => change(Object.fromEntries(all.map(({ name }) => [name, ""])))}
          >
            Clear filters
          </button>
        )}
        {children}
      </div>
      {showsMore && <div className="filter-row">{more.map(field)}</div>}
    </div>
  );
}

interface FieldProps {
  filter: Filter;
  value: string;
  onChange: (value: string) => void;
}

/** A choice applies at once; text on Enter, or on leaving the field. */
function Field({ filter: { label, options, placeholder, suggestions, wide }, value, onChange }: FieldProps): ReactNode {
  const id = useId();
  const [draft, setDraft] = useState({ text: value, over: value });
  if (draft.over !== value) setDraft({ text: value, over: value });
  const apply = (): void => {
    if (draft.text.trim() !== value) onChange(draft.text.trim());
  };
  return (
    <div className={`field filter${wide ? " wide" : ""}${value ? " set" : ""}`}>
      <label htmlFor={id}>{label}</label>
      {options ? (
        <select id={id} value={value} onChange={(event) => onChange(event.target.value)}>
          <option value="">All</option>
          {Object.entries(options).map(([option, words]) => (
            <option key={option} value={option}>
              {words}
            </option>
          ))}
          {value && !Object.hasOwn(options, value) && <option>{value}</option>}
        </select>
      ) : (
        <input
          id={id}
          value={draft.text}
          placeholder={placeholder}
          list={suggestions && `${id}-suggestions`}
          autoComplete="off"
          spellCheck={false}
          enterKeyHint="search"
          onChange={(event) => setDraft({ text: event.target.value, over: value })}
          onBlur={apply}
          onKeyDown={(event) => event.key === "Enter" && apply()}
        />
      )}
      {suggestions && (
        <datalist id={`${id}-suggestions`}>
          {suggestions.map((text) => (
            <option key={text} value={text} />
          ))}
        </datalist>
      )}
    </div>
  );
}
