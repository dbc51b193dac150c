import './no-eval.js';
import './styles/base.css';
import './styles/controls.css';
import './styles/content.css';
import './styles/pages.css';
import { createRoot } from 'react-dom/client';
import { App } from './app.js';
import { watchForLinks } from './login/credential.js';
import { applyTheme } from './parts/theme.js';

watchForLinks();
applyTheme();
const root = document.getElementById('root');
if (root) createRoot(root).render(<App />);
