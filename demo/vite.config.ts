import react from '@vitejs/plugin-react';
import { msw } from 'msw/vite';
import { defineConfig } from 'vite';
import { alias } from '../vite.config.ts';

export default defineConfig({
  // Relative, so that the build works from any path.
  base: './',
  plugins: [react(), msw({ mode: 'worker-only' })],
  resolve: { alias },
  // MSW is most of the bundle, and the page needs it before anything else.
  build: { chunkSizeWarningLimit: 1000 },
});
