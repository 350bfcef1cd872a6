import { scenarios } from './scenarios.ts';
import { backoffs, limits, type Settings } from './settings.ts';

const keysOf = <Key extends string>(table: Record<Key, unknown>) => Object.keys(table) as Key[];

interface SelectProps<Key extends string> {
  label: string;
  table: Record<Key, unknown>;
  value: Key;
  onChange(value: Key): void;
}

function Select<Key extends string>({ label, table, value, onChange }: SelectProps<Key>) {
  return (
    <label className="field">
      <span>{label}</span>
      <select value={value} onChange={(event) => onChange(event.target.value as Key)}>
        {keysOf(table).map((key) => (
          <option key={key}>{key}</option>
        ))}
      </select>
    </label>
  );
}

interface ControlsProps {
  settings: Settings;
  onChange(settings: Settings): void;
}

export function Controls({ settings, onChange }: ControlsProps) {
  const set = (change: Partial<Settings>): void => onChange({ ...settings, ...change });
  return (
    <form
      className="controls"
      onSubmit={(event) => {
        event.preventDefault();
        set({});
      }}
    >
      <fieldset className="chips">
        <legend className="unseen">Scenario</legend>
        {keysOf(scenarios).map((scenario) => (
          <label key={scenario}>
            <input
              type="radio"
              name="scenario"
              checked={scenario === settings.scenario}
              onChange={() => set({ scenario })}
            />
            {scenarios[scenario].label}
          </label>
        ))}
      </fieldset>
      <p className="story">{scenarios[settings.scenario].story}</p>
      <div className="fields">
        <Select
          label="Backoff"
          table={backoffs}
          value={settings.backoff}
          onChange={(backoff) => set({ backoff })}
        />
        <Select
          label="Limit"
          table={limits}
          value={settings.limit}
          onChange={(limit) => set({ limit })}
        />
        <label className="field">
          <span>Seed</span>
          <input
            type="number"
            min="0"
            max="9999"
            required
            defaultValue={settings.seed}
            onChange={({ target }) => target.validity.valid && set({ seed: target.valueAsNumber })}
          />
        </label>
        <button type="submit" className="primary">
          Run again
        </button>
      </div>
    </form>
  );
}
