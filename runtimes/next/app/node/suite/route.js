export { suiteRoute as POST } from '../../../shared.jsx';

export const runtime = 'nodejs';
