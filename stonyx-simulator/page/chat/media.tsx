import type { FileView } from '../../src/playground/view.ts';
import { Icon } from '../icon.tsx';
import { WebLink } from './markdown.tsx';

function formatSize(bytes: number): string {
  if (bytes < 1024) return `${bytes} bytes`;
  return bytes < 2 ** 20 ? `${Math.round(bytes / 1024)} KiB` : `${(bytes / 2 ** 20).toFixed(1)} MiB`;
}

/** A picture from the web is offered as a link, because the page loads nothing from there. */
export function Picture({
  url,
  description,
  isThumbnail,
}: {
  url: string;
  description?: string | null;
  isThumbnail?: boolean;
}) {
  if (!url.startsWith('/attachments/')) {
    return (
      <WebLink class="file" url={url}>
        <Icon name="link" /> Remote image
      </WebLink>
    );
  }
  return (
    <WebLink class={isThumbnail ? 'picture thumbnail' : 'picture'} url={url}>
      <img src={url} alt={description ?? url.slice(url.lastIndexOf('/') + 1)} />
    </WebLink>
  );
}

export function FileCard({ file }: { file: FileView }) {
  if (file.isImage) return <Picture url={file.url} description={file.description} />;
  return (
    <a class="file" href={file.url} download={file.name}>
      <Icon name="file" /> {file.name} <small>{formatSize(file.size)}</small>
    </a>
  );
}

export function accentStyle(colour: number | null | undefined) {
  return colour == null ? undefined : { borderLeftColor: `#${colour.toString(16).padStart(6, '0')}` };
}
