import { admit } from '#kernel';
import { NO_MEMO, type Memo } from './memo.js';
import { screenInFull, type Screener } from './wire.js';

/** How a proposal reaches the kernel. */
export interface Gateway {
  readonly admit: typeof admit;
  readonly screen: Screener;
  readonly memo: Memo;
}

/** It takes no shortcut. */
export const PLAIN_GATEWAY: Gateway = { admit, screen: screenInFull, memo: NO_MEMO };
