import { EventEmitter } from 'node:events';

/** Wakes those who wait for an id that this process decides. */
export class Decisions {
  private readonly events = new EventEmitter().setMaxListeners(0);

  announce(id: string): void {
    this.events.emit(id);
  }

  /** Whether the id was announced within `ms`. */
  next(id: string, ms: number): Promise<boolean> {
    return new Promise((resolve) => {
      const settle = (announced = true): void => {
        clearTimeout(timer);
        this.events.off(id, settle);
        resolve(announced);
      };
      const timer = setTimeout(settle, ms, false);
      this.events.on(id, settle);
    });
  }
}
