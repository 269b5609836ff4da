import type { LadderMark } from "./Rung";

/** Opens a mark's message in the page's ladder, and brings its line into view. */
export function showMark({ message, text }: LadderMark): void {
  const rung = document.querySelectorAll<HTMLDetailsElement>(".ladder details")[message];
  if (!rung) return;
  rung.open = true;
  rung.querySelector("summary")?.focus({ preventScroll: true });
  const remark = [...rung.querySelectorAll(".ladder-remark")].find(({ textContent }) => textContent === text);
  (remark ?? rung).scrollIntoView({ block: "center" });
}
