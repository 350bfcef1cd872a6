import type { ComponentProps, ReactNode } from 'react';

interface FiguresProps extends ComponentProps<'dl'> {
  values: Record<string, ReactNode>;
}

/** A row of named values. */
export function Figures({ values, className = '', ...rest }: FiguresProps) {
  return (
    <dl className={`figures ${className}`} {...rest}>
      {Object.entries(values).map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}
