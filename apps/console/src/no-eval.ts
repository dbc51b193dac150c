import { config } from 'zod';

// zod would otherwise try `new Function`, which the content security policy reports as a violation.
config({ jitless: true });
