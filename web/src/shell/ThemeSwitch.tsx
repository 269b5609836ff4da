import type { ReactNode } from "react";
import { chooseTheme, THEMES, useThemeChoice } from "./theme";

export function ThemeSwitch(): ReactNode {
  const choice = useThemeChoice();
  return (
    <div className="segments" role="group" aria-label="Theme">
      {Object.entries(THEMES).map(([theme, name]) => (
        <button key={theme} type="button" aria-pressed={theme === choice} onClick={() => chooseTheme(theme)}>
          {name}
        </button>
      ))}
    </div>
  );
}
