export const times = <T>(count: number, make: (index: number) => T) =>
  Array.from({ length: count }, (_, index) => make(index));

export const range = (count: number, from = 0) => times(count, (index) => from + index);
