// Conformance findings in plain words.
import type { Schemas } from "../api/types";

type Sender = Schemas["FindingCount"]["sent_by"];

export const PARTIES: Record<Sender, string> = { us: "Us", them: "Them" };

/** What the search takes as the subject of a finding that has none. */
export const NO_SUBJECT = "none";

const ACRONYMS = /\b(sdp|sip|uri|isup|rtp|dtmf|dscp|cli|pai)\b/g;

/** A profile may name rules of its own, so the words come from the name. */
export function ruleName(rule: string): string {
  const words = rule.replaceAll("_", " ").replace(ACRONYMS, (word) => word.toUpperCase());
  return words.charAt(0).toUpperCase() + words.slice(1);
}

/** Whose side of a call this is. Without a direction, nobody can tell. */
export function partyOf(side: Schemas["Side"], direction?: Schemas["Direction"]): Sender | undefined {
  if (direction !== "incoming" && direction !== "outgoing") return undefined;
  return (side === "caller") === (direction === "incoming") ? "them" : "us";
}
