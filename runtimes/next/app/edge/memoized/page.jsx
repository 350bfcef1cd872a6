export { RepeatingPage as default } from '../../../shared.jsx';

export const runtime = 'edge';
