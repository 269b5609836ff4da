import { useSyncExternalStore } from "react";

export const THEMES = { system: "System", light: "Light", dark: "Dark" };
export type ThemeChoice = keyof typeof THEMES;

const KEY = "trunkmeter.theme";
const darkQuery = window.matchMedia("(prefers-color-scheme: dark)");
// Chromium sends no event for a change that a script has already read, so the query is read only here.
let systemIsDark = darkQuery.matches;
const listeners = new Set<() => void>();

function choice(): ThemeChoice {
  const stored = localStorage.getItem(KEY);
  return stored === "light" || stored === "dark" ? stored : "system";
}

function theme(): string {
  return choice() === "system" ? (systemIsDark ? "dark" : "light") : choice();
}

function apply(): void {
  document.documentElement.dataset.theme = theme();
  listeners.forEach((listener) => listener());
}

function subscribe(listener: () => void): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

/** Applies the theme, and follows changes by the system or in another tab. */
export function startTheme(): void {
  darkQuery.addEventListener("change", ({ matches }) => {
    systemIsDark = matches;
    apply();
  });
  window.addEventListener("storage", apply);
  apply();
}

export function chooseTheme(chosen: string): void {
  localStorage.setItem(KEY, chosen);
  apply();
}

export function useThemeChoice(): ThemeChoice {
  return useSyncExternalStore(subscribe, choice);
}

/** The theme in force, for what is drawn on a canvas. */
export function useTheme(): string {
  return useSyncExternalStore(subscribe, theme);
}
