import react from "@vitejs/plugin-react";
import { defineConfig } from "vite";

/** Where `npm run dev` finds a running trunkmeter. */
const server = process.env.TRUNKMETER_URL ?? "http://127.0.0.1:8380";

export default defineConfig({
  plugins: [react()],
  publicDir: false,
  build: { rolldownOptions: { output: { codeSplitting: { groups: [{ name: "libraries", test: /node_modules/ }] } } } },
  server: { proxy: { "/api/": server, "/healthz": server } },
});
